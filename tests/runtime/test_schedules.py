"""Events and lasting schedules, as the cycle gets them."""

from datetime import UTC, date, datetime, timedelta

import pytest

from service.core.clocks import ManualClock
from service.core.resources import OFFICE
from service.core.timegrid import STEP
from service.insight.period_data import PeriodData
from service.insight.plan_summary import explain
from service.records import Controls, Mode, from_json, to_json
from service.records.controls import Event
from service.runtime.operator import MAX_EVENTS, RefusedError
from service.runtime.schedules import MAX_ENDED_CHANGES
from service.site.bands import Calendar
from service.site.comfort import Schedule
from service.site.load import load_site
from tests.rig import MONDAY_MORNING as NOW
from tests.rig import ListJournal, Rig
from tests.runtime.test_operator import HOUR, settings_of

THURSDAY, ROOM = date(2026, 1, 15), ("room-2",)
DEMANDING = "comfort.schedules.demanding"


def schedule(low_c=21, days="mon-sat"):
    occupied = [{"days": days, "from": "7:00", "to": "20:00"}]
    return Schedule(occupied=occupied, occupied_c=(low_c, 24), unoccupied_c=(17, 26))


def low_c(settings, time, zone=1):
    return Calendar(settings._site).bands(time, 1, settings.snapshot().departures).low_c[0, zone]


@pytest.fixture
def clock():
    return ManualClock(NOW)


@pytest.fixture
def journal():
    return ListJournal()


@pytest.fixture
def settings(office, clock, journal):
    return settings_of(office, clock, journal)


@pytest.mark.parametrize(
    ("now", "hours", "start", "length_h"),
    [
        ("2026-03-19", ("19:00", "22:00"), "2026-03-22T18:00Z", 3),
        ("2026-03-23", ("19:00", "22:00"), "2026-03-29T17:00Z", 3),
        ("2031-11-03", ("19:00", "24:00"), "2031-11-09T18:00Z", 5),
        ("2026-03-23", ("02:30", "05:00"), "2026-03-29T00:30Z", 2.5),  # the clock skips its start
        ("2026-10-20", ("01:00", "02:30"), "2026-10-24T23:00Z", 2.5),  # the clock shows its end twice
        ("2026-01-19T00:30", ("22:00", "02:00"), "2026-01-18T21:00Z", 4),  # under way, past midnight
    ],
)
def test_a_weekly_event_keeps_its_local_time(office, now, hours, start, length_h):
    event = Event("a", ROOM, date(2026, 1, 11), *hours, weekly=True)
    found = next(event.times(datetime.fromisoformat(now).replace(tzinfo=UTC), office.site.tz))
    assert (found[0], (found[1] - found[0]) / HOUR) == (datetime.fromisoformat(start), length_h)


def test_an_event_outlasts_a_restart_and_ends_with_its_last_day(settings, office, clock, journal):
    settings.add_event(Event("a", ROOM, THURSDAY, "19:10", "22:00", True, THURSDAY + timedelta(7), (23, 25)))
    settings, start = settings_of(office, clock, journal), datetime(2026, 1, 15, 18, tzinfo=UTC)
    assert [low_c(settings, start + hours * HOUR) for hours in (-0.25, 0, 2.75, 3, 168, 336)] == [
        20,
        23,
        23,
        20,
        23,
        20,
    ]
    assert low_c(settings, start, zone=2) == 20
    clock.advance(timedelta(11))
    assert settings.events == ()


@pytest.mark.parametrize(("weekly", "expected_c"), [(True, 20), (False, 23)])
def test_a_closure_outranks_a_weekly_event_and_a_band_outranks_any(settings, weekly, expected_c):
    settings.add_event(Event("a", ROOM, NOW.date(), "09:00", "12:00", weekly, band_c=(23, 25)))
    settings.add_override(NOW, NOW + 2 * HOUR)
    settings.add_override(NOW + HOUR, NOW + 2 * HOUR, None, (18, 25))
    assert [low_c(settings, NOW + hours * HOUR) for hours in (0, 1, 2)] == [expected_c, 18, 23]


def test_events_are_bounded(office, clock):
    settings = settings_of(office, clock)
    settings._controls = Controls(events=(Event("a", ROOM, THURSDAY, "19:00", "22:00"),) * MAX_EVENTS)
    with pytest.raises(RefusedError):
        settings.add_event(Event("b", ROOM, THURSDAY, "19:00", "22:00"))


def test_the_room_is_warm_when_its_event_begins():
    saturday = datetime(2026, 1, 17, 14, tzinfo=UTC)
    rig = Rig("comfort.default=everyday", "operation.mode=curve", start=saturday - 8 * HOUR)
    rig.run(32)
    rig.runtime.settings.set_mode(Mode.CONTROL)
    rig.runtime.settings.add_event(Event("a", ROOM, saturday.date(), "18:00", "21:00"))
    assert rig.true_c("room-2") < 19.5
    preheat = explain(rig.site, rig.run(12)[1]).preheat
    assert (preheat.zone, preheat.due) == ("room-2", rig.clock.now())
    assert rig.true_c("room-2") > 20.7 > 20 > rig.true_c("room-3")


def test_a_changed_schedule_holds_from_then_on_and_keeps_the_days_off(clock, journal):
    site, saturday = load_site(OFFICE, ["comfort.closed=[2026-01-24]"]), NOW + timedelta(5)
    settings_of(site, clock, journal).set_schedule(ROOM, schedule())
    settings = settings_of(site, clock, journal)
    times = (NOW - STEP, NOW, saturday, saturday + timedelta(1), saturday + timedelta(7))
    assert [low_c(settings, time) for time in times] == [22.5, 21, 21, 17, 17]
    assert low_c(settings, saturday, zone=2) == 20
    settings.add_event(Event("a", None, date(2026, 1, 18), "09:00", "10:00"))
    assert [low_c(settings, saturday + timedelta(1), zone) for zone in (1, 2)] == [21, 22.5]


def test_the_past_keeps_the_bands_of_its_time_with_or_without_records():
    rig = Rig("operation.mode=curve")
    settings, period = rig.runtime.settings, PeriodData(rig.site, NOW, NOW + 8 * STEP)
    for changed in (None, schedule(21), schedule(19), None):
        settings.set_schedule(ROOM, changed)
        period.add(rig.step())
        rig.wait()
    period.departures = settings.snapshot().departures
    assert period.bands(0, 8).low_c[:, 1].tolist() == [22.5, 22.5, 21, 21, 19, 19, 22.5, 22.5]


def test_ended_changes_are_bounded(settings, clock):
    for number in range(MAX_ENDED_CHANGES + 5):
        settings.set_schedule(ROOM, schedule(18 + number % 2))
        clock.advance()
    assert len(settings.snapshot().departures) == MAX_ENDED_CHANGES + 1


@pytest.mark.parametrize(
    ("edit", "is_reported"),
    [
        (f"{DEMANDING}.occupied_c=[22, 24]", True),
        ("zones.room-2.schedule=everyday", True),
        ("zones.room-3.schedule=everyday", False),
        (f"{DEMANDING}.occupied=[{{days='Monday-Friday', from='8:00', to='18:00'}}]", False),
    ],
)
def test_a_later_edit_of_the_site_file_is_reported_until_someone_chooses(settings, clock, journal, edit, is_reported):
    settings.set_schedule(ROOM, schedule())
    settings = settings_of(load_site(OFFICE, [edit]), clock, journal)
    assert low_c(settings, NOW) == 21
    assert ["room-2 has been edited" in each.message for each in settings.conditions()] == [True] * is_reported
    settings.set_schedule(ROOM, schedule())
    assert (low_c(settings, NOW), settings.conditions()) == (21, [])


def test_a_change_that_is_copied_into_the_site_file_ends(settings, office, clock, journal):
    settings.set_schedule(None, schedule())
    copied = "{occupied=[{days='mon-sat', from='07:00', to='20:00'}], occupied_c=[21, 24], unoccupied_c=[17, 26]}"
    settings = settings_of(load_site(OFFICE, [f"{DEMANDING}={copied}"]), clock, journal)
    assert [group.change for group in settings.schedules] == [None] and settings.conditions() == []
    assert [entry.action for entry in journal.audit] == ["set-schedule"]
    assert low_c(settings_of(office, clock, journal), NOW) == 22.5


def test_every_kind_of_request_follows_a_new_name_or_is_reported(settings, clock, journal, tmp_path):
    settings.add_override(NOW, NOW + HOUR, ["room-1", "room-2"])
    settings.add_override(NOW, NOW + HOUR)
    settings.add_event(Event("a", ("room-1",), THURSDAY, "19:00", "22:00", weekly=True))
    settings.set_schedule(["room-1", "room-2"], schedule())
    stored = journal.documents["controls"]
    renamed = from_json(Controls, stored).renamed(lambda name: name.replace("room-1", "library"))
    assert to_json(renamed) == stored.replace("room-1", "library")

    (tmp_path / "site.toml").write_text(OFFICE.read_text().replace("room-1", "library"))
    settings = settings_of(load_site(tmp_path / "site.toml"), clock, journal)
    settings.forget_zone("room-2")
    assert [each.subject for each in settings.conditions()] == ["room-1"] and settings.events == ()
    settings.forget_zone("room-1")
    assert settings.conditions() == [] and "room-1" not in journal.documents["controls"]
    assert [one.zone for one in settings.overrides] == ["room-2", None] and settings.schedules[1].change
