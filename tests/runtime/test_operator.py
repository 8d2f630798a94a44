import threading
from datetime import timedelta

import pytest

from service.core.clocks import ManualClock
from service.core.errors import InputError
from service.core.resources import OFFICE
from service.core.timeouts import TimeoutRunner
from service.records import Actor, Mode
from service.records.saver import Saver
from service.runtime.operator import MAX_OVERRIDES, OperatorSettings, RefusedError
from service.site.bands import Calendar, Departure
from service.site.load import load_site
from tests.rig import MONDAY_MORNING as NOW
from tests.rig import ListJournal, Rig
from tests.servers import wait_until

HOUR = timedelta(hours=1)


def settings_of(site, clock, journal=None, why_not_writable=None):
    saved, saver = journal and journal.load_document("controls"), Saver(journal, TimeoutRunner("disk", None))
    return OperatorSettings(site, clock, saver, saved, lambda: why_not_writable, lambda: None)


@pytest.fixture
def settings(office):
    return settings_of(office, ManualClock(NOW), ListJournal())


def test_a_real_bms_starts_in_shadow_mode(settings):
    real = load_site(OFFICE, ["bms.main.adapter=modbus", "weather.source=open-meteo"])
    assert (settings.mode, settings_of(real, settings._clock).mode) == (Mode.CONTROL, Mode.SHADOW)


@pytest.mark.parametrize("edit", [["operation.mode=shadow"], ["bms.main.adapter=modbus", "weather.source=open-meteo"]])
def test_an_edit_of_the_sites_mode_or_a_first_real_bms_outranks_an_earlier_choice(office, edit):
    clock, journal = ManualClock(NOW), ListJournal()
    settings_of(office, clock, journal).set_mode(Mode.CURVE)
    assert settings_of(office, clock, journal).mode == Mode.CURVE
    assert settings_of(load_site(OFFICE, edit), clock, journal).mode == Mode.SHADOW
    assert settings_of(office, clock, journal).mode == Mode.CONTROL


def test_a_mode_that_writes_is_refused_with_the_reason_if_nothing_can_be_written(office):
    settings = settings_of(office, ManualClock(NOW), why_not_writable="supply_setpoint_c: not mapped")
    with pytest.raises(RefusedError, match="not mapped"):
        settings.set_mode(Mode.CURVE)
    settings.set_mode(Mode.OFF)
    assert settings.mode == Mode.OFF


def test_damaged_controls_give_shadow_mode(office):
    journal = ListJournal()
    journal.documents["controls"] = '{"format": 1, "data": {"mo'
    assert settings_of(office, ManualClock(NOW), journal).mode == Mode.SHADOW


def test_a_full_disk_does_not_stop_an_operator_from_switching_off(office):
    class FullJournal(ListJournal):
        def save_document(self, name, text):
            raise OSError("No space left on device")

    settings = settings_of(office, ManualClock(NOW), FullJournal())
    with pytest.raises(RefusedError, match="restart would undo"):
        settings.set_mode(Mode.OFF)
    assert settings.mode == Mode.OFF


def test_off_does_not_wait_behind_an_earlier_change_that_hangs_on_the_disk(office):
    journal, disk, woken = ListJournal(), threading.Event(), []
    journal.save_document = lambda name, text: disk.wait() and journal.documents.update({name: text})
    saver = Saver(journal, TimeoutRunner("disk", 0.05))
    settings = OperatorSettings(
        office, ManualClock(NOW), saver, None, lambda: None, lambda: woken.append(settings.mode)
    )
    for mode in (Mode.CURVE, Mode.OFF):
        with pytest.raises(RefusedError, match="in force, but a restart would undo"):
            settings.set_mode(mode)
    assert woken == [Mode.CURVE, Mode.OFF]
    disk.set()
    wait_until(lambda: '"off"' in journal.documents.get("controls", ""))


def test_a_closure_outranks_a_booking_and_overrides_expire(settings, office):
    settings.set_bookings([Departure(NOW, NOW + 2 * HOUR, "room-2", occupied=True)])
    closure = settings.add_override(NOW + timedelta(minutes=7), NOW + HOUR)
    assert Calendar(office).bands(NOW, 5, settings.snapshot().departures).occupied[:, 1].tolist() == [False] * 4 + [
        True
    ]
    settings._clock.advance(HOUR)
    assert settings.overrides == ()
    assert (settings.remove_override(closure.id), settings.remove_override(closure.id)) == (True, False)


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
def test_a_bad_override_names_its_key(settings, end, zone, band_c, key):
    with pytest.raises(InputError, match=f"^{key}:"):
        settings.add_override(NOW - 2 * HOUR, end, zone, band_c)


def test_overrides_are_bounded(office):
    settings = settings_of(office, ManualClock(NOW))
    for _ in range(MAX_OVERRIDES):
        settings.add_override(NOW, NOW + HOUR)
    with pytest.raises(RefusedError):
        settings.add_override(NOW, NOW + HOUR)


def test_a_pause_hands_back_outlasts_a_restart_and_ends_by_itself():
    rig = Rig("operation.mode=curve", journal=ListJournal())
    rig.step()
    rig.runtime.settings.set_mode(Mode.OFF, rig.clock.now() + HOUR / 2)
    assert rig.step().actor == Actor.BMS and not rig.bms.held
    rig.restart()
    assert [record.actor for record in rig.run(2)] == [Actor.BMS, Actor.CURVE]
    assert [(entry.who, entry.action) for entry in rig.journal.audit] == [("hydronic", "end-pause")]


def test_a_pause_gives_way_to_a_lasting_choice_and_to_an_edit_of_the_sites_mode(office):
    clock, journal = ManualClock(NOW), ListJournal()
    settings = settings_of(office, clock, journal)
    settings.set_mode(Mode.OFF, NOW + HOUR)
    settings.set_mode(Mode.SHADOW)
    assert (settings.mode, settings.pause) == (Mode.SHADOW, None)
    settings.set_mode(Mode.CONTROL, NOW + HOUR)
    assert settings_of(load_site(OFFICE, ["operation.mode=off"]), clock, journal).mode == Mode.OFF
