"""Calendars as Outlook, Exchange, Google and booking systems write them."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from service.bookings.ical import read_events

AMSTERDAM = ZoneInfo("Europe/Amsterdam")
WINDOWS = "TZID=W. Europe Standard Time"
MONDAYS = ["03-18 10:00", "03-25 10:00", "04-01 10:00", "04-08 10:00"]
MOVED = ["03-18 10:00", "03-25 10:00", "04-02 14:00", "04-08 10:00"]


def calendar(*parts):
    return "\n".join(["BEGIN:VCALENDAR", "VERSION:2.0", *parts, "END:VCALENDAR\n"])


def event(start, *lines, zone=WINDOWS):
    return "\n".join(["BEGIN:VEVENT", "UID:1", f"DTSTART;{zone}:{start}", "DURATION:PT1H", *lines, "END:VEVENT"])


def weekly(*lines, until="20240408T080000Z", **zone):
    return event("20240318T100000", f"RRULE:FREQ=WEEKLY;UNTIL={until};BYDAY=MO", *lines, **zone)


def custom_zone(winter, summer):
    seasons = (("STANDARD", summer, winter, 10), ("DAYLIGHT", winter, summer, 3))
    rules = [
        f"BEGIN:{kind}\nDTSTART:16010101T020000\nTZOFFSETFROM:{old}\nTZOFFSETTO:{new}\n"
        f"RRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH={month}\nEND:{kind}"
        for kind, old, new, month in seasons
    ]
    return "\n".join(["BEGIN:VTIMEZONE", "TZID:Customized Time Zone", *rules, "END:VTIMEZONE"])


def read(text):
    return read_events(text.encode(), datetime(2024, 3, 1, tzinfo=UTC), datetime(2024, 4, 20, tzinfo=UTC), AMSTERDAM)


def starts(text):
    events = read(text)
    assert not events.problems
    return sorted(f"{one.start.astimezone(AMSTERDAM):%m-%d %H:%M}" for one in events.found)


def test_a_zone_of_one_calendar_does_not_reach_the_next():
    series = weekly(zone="TZID=Customized Time Zone")
    london, amsterdam = calendar(custom_zone("+0000", "+0100"), series), calendar(custom_zone("+0100", "+0200"), series)
    in_london = ["03-18 11:00", "03-25 11:00", "04-01 11:00"]
    assert [starts(london), starts(amsterdam)] == [in_london, MONDAYS]
    assert starts(london + amsterdam) == sorted(in_london + MONDAYS)
    assert "'Customized Time Zone' is unknown" in read(calendar(series)).problems[0]
    assert starts(calendar(series, custom_zone("+0100", "+0200"))) == MONDAYS


@pytest.mark.parametrize("name", ['"(UTC+01:00) Amsterdam, Berlin, Bern, Rome"', "europe/amsterdam", "Berlin"])
def test_a_zone_that_is_named_but_not_defined(name):
    series = weekly(f"EXDATE;TZID={name}:20240325T100000", zone=f"TZID={name}")
    assert starts(calendar("X-WR-TIMEZONE:W. Europe Standard Time", series)) == [MONDAYS[0], *MONDAYS[2:]]


NAMES_OF_1_APRIL = [
    f";{WINDOWS}:20240401T100000",
    f";{WINDOWS}:20240401T000000",
    ":20240331T220000Z",
    ":20240401T000000Z",
    ":20240401T000000",
    ";VALUE=DATE:20240401",
]


@pytest.mark.parametrize("named", NAMES_OF_1_APRIL)
def test_an_occurrence_is_moved_cancelled_or_excepted_by_its_day(named):
    assert starts(calendar(weekly(), event("20240402T140000", f"RECURRENCE-ID{named}"))) == MOVED
    others = [*MONDAYS[:2], MONDAYS[3]]
    assert starts(calendar(weekly(), event("20240401T100000", f"RECURRENCE-ID{named}", "STATUS:CANCELLED"))) == others
    assert starts(calendar(weekly(f"EXDATE{named}"))) == others


def test_an_exception_at_another_time_of_day_takes_no_heat_away():
    assert starts(calendar(weekly(f"EXDATE;{WINDOWS}:20240401T090000"))) == MONDAYS


@pytest.mark.parametrize("until", ["20240408", "20240408T100000"])
def test_the_last_day_of_a_series_counts(until):
    assert starts(calendar(weekly(until=until))) == MONDAYS
    assert len(starts(calendar(weekly(until=until, zone="TZID=America/New_York")))) == 4


@pytest.mark.parametrize(
    "rule", ["FREQ=WEEKLY;COUNT=4;BYDAY=MO, TU, WE;WKST=SU", "freq=weekly; count=4; byday=mo,tu,we;BYMONTH=;X-A=1;"]
)
def test_a_loosely_written_rule(rule):
    days = ["03-04 10:00", "03-05 10:00", "03-06 10:00", "03-11 10:00"]
    assert starts(calendar(event("20240304T100000", f"RRULE:{rule}"))) == days


def test_dates_under_one_uid_all_count_unless_one_revises_the_other():
    first = event("20240318T100000")
    assert starts(calendar(first, event("20240325T100000"))) == MONDAYS[:2]
    assert starts(calendar(first, event("20240325T100000", "SEQUENCE:1"))) == MONDAYS[1:2]


def test_outlooks_own_marks():
    free = "X-MICROSOFT-CDO-BUSYSTATUS:FREE"
    assert starts(calendar(weekly(free))) == starts(calendar("METHOD:CANCEL", weekly())) == []
    assert starts(calendar(event("20240318T000000", free, "X-MICROSOFT-CDO-ALLDAYEVENT:TRUE"))) == ["03-18 00:00"]


def test_free_and_busy_times_are_not_passed_over_in_silence():
    busy = "BEGIN:VFREEBUSY\nFREEBUSY:20240318T090000Z/PT1H\nEND:VFREEBUSY"
    assert "publish the calendar with its events" in read(calendar(busy)).problems[0]
