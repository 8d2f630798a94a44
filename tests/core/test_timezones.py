import pytest

from service.core.timezones import zone_named


@pytest.mark.parametrize(
    ("text", "zone"),
    [
        ("europe/berlin", "Europe/Berlin"),
        ("New_York", "America/New_York"),
        ("W. Europe Standard Time", "Europe/Berlin"),
        ("(UTC+01:00) Amsterdam, Berlin, Bern, Rome", "Europe/Amsterdam"),
        ("(UTC-05:00) Eastern Time (US & Canada)", "America/New_York"),
        ("Europe/London (GMT+0)", "Europe/London"),
        ("GMT+0530", "UTC+05:30"),
        ("(UTC) Coordinated Universal Time", "UTC"),
        ("(UTC+01:00) Somewhere", "None"),
        ("CET", "None"),
        ("../../etc/passwd", "None"),
    ],
)
def test_zones_by_other_programs_names(text, zone):
    assert str(zone_named(text)) == zone
