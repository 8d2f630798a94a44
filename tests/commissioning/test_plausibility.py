import pytest

from service.commissioning.plausibility import plausibility_warnings
from service.core.resources import OFFICE
from service.site.load import load_site


def test_the_reference_office_raises_none(office):
    assert plausibility_warnings(office) == []


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("zones.room-4.radiators.1.nominal_w=500", "zones.room-4: its radiators cannot hold 22.5 °C"),
        ("zones.room-4.radiators.1.kv_m3_h=0.06", "zones.room-4: a radiator gets far too little water"),
        ("zones.room-2.radiators.1.nominal_w=17060", "zones.room-2: 853 W of radiator for each m²"),
        ("zones.corridor.floor_area_m2=360", "zones.corridor: 192 m² of walls cannot enclose"),
        ("walls.1.window.area_m2=300", "zones.room-1: 300 m² of window"),
        ("zones.room-1.valve.setpoint_c=19", "zones.room-1: its heads shut at 19 °C, so it cannot hold 22.5 °C"),
        ("zones.room-1.sensor=true", "zones.room-1: its heads shut at 22 °C"),
        ("site.longitude=-87.9", "site.longitude: the sun there is 7 hours off"),
        ("control.curve.slope=0.2", "control.curve: the fallback gives only 36 °C"),
    ],
)
def test_a_slip_of_the_pen_is_doubted(change, expected):
    found = plausibility_warnings(load_site(OFFICE, [change]))
    assert any(doubt.startswith(expected) for doubt in found), found
