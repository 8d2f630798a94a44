from datetime import timedelta

import pytest

from service.core.clocks import ManualClock
from service.core.errors import InputError
from service.core.resources import OFFICE
from service.records import Alarm, AlarmKind, Mode, Severity
from service.runtime.desk import MAX_OVERRIDES, Desk, RefusedError
from service.site.bands import Calendar, Departure
from service.site.load import load_site
from tests.runtime.rig import MONDAY_MORNING as NOW
from tests.runtime.rig import ListJournal

HOUR = timedelta(hours=1)


@pytest.fixture
def desk(office):
    return Desk(office, ManualClock(NOW), ListJournal())


def test_a_real_bms_starts_in_shadow_mode(desk):
    real = load_site(OFFICE, ["bms.main.adapter=modbus", "weather.source=open-meteo"])
    assert (desk.mode, Desk(real, desk.clock).mode) == (Mode.CONTROL, Mode.SHADOW)


@pytest.mark.parametrize("edit", [["operation.mode=shadow"], ["bms.main.adapter=modbus", "weather.source=open-meteo"]])
def test_an_edit_of_the_sites_mode_or_a_first_real_bms_outranks_an_earlier_choice(office, edit):
    clock, journal = ManualClock(NOW), ListJournal()
    Desk(office, clock, journal).set_mode(Mode.CURVE)
    assert Desk(office, clock, journal).mode == Mode.CURVE
    assert Desk(load_site(OFFICE, edit), clock, journal).mode == Mode.SHADOW
    assert Desk(office, clock, journal).mode == Mode.CONTROL


def test_a_mode_that_writes_is_refused_with_the_reason_if_nothing_can_be_written(desk):
    desk.why_not_writable = "supply_setpoint_c: not mapped"
    with pytest.raises(RefusedError, match="not mapped"):
        desk.set_mode(Mode.CURVE)
    desk.set_mode(Mode.OFF)
    assert desk.mode == Mode.OFF


def test_damaged_controls_give_shadow_mode(office):
    journal = ListJournal()
    journal.documents["controls"] = '{"format": 1, "data": {"mo'
    assert Desk(office, ManualClock(NOW), journal).mode == Mode.SHADOW


def test_a_full_disk_does_not_stop_an_operator_from_switching_off(office):
    class FullJournal(ListJournal):
        def save_document(self, name, text):
            raise OSError("No space left on device")

    desk = Desk(office, ManualClock(NOW), FullJournal())
    with pytest.raises(RefusedError, match="restart would undo"):
        desk.set_mode(Mode.OFF)
    assert desk.mode == Mode.OFF


def test_a_closure_outranks_a_booking_and_overrides_expire(desk, office):
    desk.set_bookings([Departure(NOW, NOW + 2 * HOUR, "room-2", occupied=True)])
    closure = desk.add_override(NOW + timedelta(minutes=7), NOW + HOUR)
    assert Calendar(office).bands(NOW, 5, desk.departures()).occupied[:, 1].tolist() == [False] * 4 + [True]
    desk.clock.advance(HOUR)
    assert desk.snapshot().overrides == ()
    assert (desk.remove_override(closure.id), desk.remove_override(closure.id)) == (True, False)


@pytest.mark.parametrize(
    ("end", "zone", "band_c", "key"),
    [
        (NOW + HOUR, "room-9", None, "zone"),
        (NOW - HOUR, None, None, "end"),
        (NOW + 9000 * HOUR, None, None, "end"),
        (NOW + HOUR, None, (24, 20), "band_c"),
        (NOW + HOUR, None, (float("nan"), 20), "band_c"),
    ],
)
def test_a_bad_override_names_its_key(desk, end, zone, band_c, key):
    with pytest.raises(InputError, match=f"^{key}:"):
        desk.add_override(NOW - 2 * HOUR, end, zone, band_c)


def test_overrides_are_bounded(office):
    desk = Desk(office, ManualClock(NOW))
    for _ in range(MAX_OVERRIDES):
        desk.add_override(NOW, NOW + HOUR)
    with pytest.raises(RefusedError):
        desk.add_override(NOW, NOW + HOUR)


def test_an_acknowledgement_during_a_cycle_is_kept(desk):
    alarm = Alarm("a", AlarmKind.COLD, "room-2", Severity.WARNING, "Cold.", NOW)
    desk.publish(None, [alarm])
    assert (desk.acknowledge("a").acknowledged, desk.acknowledge("b")) == (NOW, None)
    desk.publish(None, [alarm])
    assert desk.snapshot().alarms[0].acknowledged == NOW
