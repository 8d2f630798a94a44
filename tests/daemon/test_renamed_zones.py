"""What was stored under a zone's name follows it, through the whole daemon."""

import pytest

from service.calibration.result import Calibration, Errors, ValidationErrors
from service.core.timegrid import STEP
from service.model.parameters import nominal_parameters
from service.storage import StorageError, Store
from service.storage.calibrations import Calibrations
from tests.adapters.bench import NOW
from tests.daemon.editing import renamed, without_room
from tests.servers import wait_until

LATE = {
    "occupied": [{"days": "mon-sun", "from": "18:00", "to": "22:00"}],
    "occupied_c": [19, 24],
    "unoccupied_c": [17, 26],
}
EVENTS = """BEGIN:VCALENDAR\nVERSION:2.0\nBEGIN:VEVENT\nUID:1\nLOCATION:c
DTSTART:20260112T090000Z\nDTEND:20260112T170000Z\nEND:VEVENT\nEND:VCALENDAR\n"""


def fill(site):
    """A request of each kind for b and c, a calibration of every parameter, and some history."""
    nominal = nominal_parameters(site.daemon.runtime.site)
    fitted = {
        label: (value, value * (1 + n / 2000))
        for n, (label, value) in enumerate(zip(nominal.labels, nominal.values, strict=True))
    }
    scores = ValidationErrors(rmse_fit_k=0, zones={"b": Errors(rmse_k=0.2)})
    calibration = Calibration(
        method="ekf", start=NOW, fit_end=NOW, end=NOW, parameters=fitted, findings=[], scores=scores
    )
    site.store.calibrations.adopt(
        site.store.calibrations.add(calibration.model_dump(mode="json"), NOW, "test"), NOW, "test", ""
    )
    site.bms.set("b.temperature_c", 22)
    site.step()  # before the requests, each of which repeats the present cycle
    site.api.post("overrides", kind="band", zone="b", band_c=[23, 25], duration_h=4)
    site.api.post("events", zones=["b", "c"], day="2026-01-15", start_time="19:00", end_time="22:00", weekly=True)
    site.api.http.put("schedules", json={"zones": ["c"], "schedule": LATE}).raise_for_status()
    site.step()
    return [value for _, value in fitted.values()]


def check_followed(site, b, c, fitted):
    record = site.step()
    assert (record.zones[b].low_c, record.zones[c].low_c, record.calibration) == (23, 19, "1")
    assert site.api.get("events")["items"][0]["zones"] == [b, c]
    assert site.daemon.runtime.version.parameters.values.tolist() == fitted
    assert list(site.store.calibrations.active().body["scores"]["zones"]) == [b]
    series = site.api.get("history", series=f"{b}.temperature_c", start=NOW.isoformat())["series"]
    assert series[f"{b}.temperature_c"] == [21, 22, 22, 22]
    assert [each.zones[b].temperature_c for each in site.store.records(NOW, NOW + 9 * STEP)] == [21, 22, 22, 22]
    assert site.api.alarms("site-file") == {} and site.daemon.runtime.settings.conditions() == []
    return record


@pytest.fixture
def site(on_modbus):
    (on_modbus.folder / "rooms.ics").write_text(EVENTS)
    on_modbus.text = 'bookings = [{ file = "rooms.ics" }]\n' + on_modbus.text
    on_modbus.path.write_text(on_modbus.text)
    return on_modbus


@pytest.mark.parametrize("is_live", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_requests_bookings_history_calibration_and_estimate_follow_a_new_name(site, is_live):
    edited = renamed(site.text, b="zaal", c="aula")  # the wall between them is now named the other way round
    with site.running():
        fitted = fill(site)
        if is_live:
            site.edit(edited)
            record = check_followed(site, "zaal", "aula", fitted)
    site.path.write_text(edited)
    with site.running():
        record = site.step() if is_live else check_followed(site, "zaal", "aula", fitted)
        assert record.zones["aula"].occupied and record.elapsed
        assert not any("filter" in note for each in site.store.cycles(99) for note in each.record.notes)
        assert site.api.logged("rename-zone") == [{"zone": "zaal", "was": "b"}, {"zone": "aula", "was": "c"}]


@pytest.mark.slow
def test_a_loss_is_reported_and_formerly_makes_up_for_it(site):
    with site.running():
        fitted = fill(site)
        site.edit(without_room(site.text, "b"))
        assert site.api.logged("remove-zone") == [{"zone": "b"}]
        assert "history stays" in site.api.alarms("site-file")["b"] and "request" in site.api.alarms("override")["b"]
        site.edit(renamed(site.text, b="hall"))
        site.edit(renamed(site.text, b="hall").replace("[zones.hall]", '[zones.hall]\nformerly = "b"'))
        check_followed(site, "hall", "c", fitted)


@pytest.mark.slow
def test_two_zones_swap_their_names_once_though_the_database_is_down(site, monkeypatch):
    def down(*_):
        raise StorageError("down")

    swapped = renamed(site.text, b="c", c="b").replace(
        'bookings = [{ file = "rooms.ics" }]', 'bookings = [{ file = "rooms.ics", zones = ["b"] }]'
    )
    for name, was in ("bc", "cb"):
        swapped = swapped.replace(f"[zones.{name}]", f'[zones.{name}]\nformerly = "{was}"')
    monkeypatch.setattr("service.storage.journal.RETRY_S", 0.05)
    with site.running():
        fitted = fill(site)
    site.path.write_text(swapped)
    with monkeypatch.context() as outage:
        outage.setattr(Store, "write", down)
        outage.setattr(Calibrations, "active", down)
        for _ in range(2):
            with site.running():
                assert site.daemon.runtime.version.parameters.values.tolist() == fitted
    with site.running():
        wait_until(lambda: site.api.logged("rename-zone"))
        site.api.after_reload(site.hang_up)
        check_followed(site, "c", "b", fitted)
