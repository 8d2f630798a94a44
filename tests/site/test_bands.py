from datetime import UTC, datetime

import numpy as np
import pytest

from service.core.resources import OFFICE
from service.core.timegrid import STEP
from service.site.bands import Calendar, Departure
from service.site.load import load_site

MONDAY = datetime(2026, 1, 5, tzinfo=UTC)
PERIOD = "comfort.schedules.demanding.occupied.1"


def spells(start, days, *assignments, zone=0):
    """The occupied spells, as their day of the month and time in UTC."""
    occupied = Calendar(load_site(OFFICE, assignments)).bands(start, 96 * days).occupied[:, zone]
    edges = [start + int(row) * STEP for row in np.flatnonzero(np.diff(occupied, prepend=False, append=False))]
    return [f"{begin:%d %H:%M}-{end:%H:%M}" for begin, end in zip(edges[::2], edges[1::2], strict=True)]


def test_the_working_week_in_local_time(office):
    assert spells(MONDAY, 7) == [f"{day:02} 07:00-17:00" for day in range(5, 10)]
    bands = Calendar(office).bands(MONDAY + 27 * STEP, 2)
    assert (list(bands.low_c[:, 0]), list(bands.high_c[:, 0])) == ([20, 22.5], [22, 24])


@pytest.mark.parametrize(
    ("days", "dates"), [("sat,sun", [10, 11]), ("Sun-Tuesday", [5, 6, 11]), ("mon, thu–fri", [5, 8, 9])]
)
def test_days(days, dates):
    assert [int(spell[:2]) for spell in spells(MONDAY, 7, f"{PERIOD}.days={days}")] == dates


def test_a_zone_may_have_its_own_schedule():
    bands = Calendar(load_site(OFFICE, ["zones.room-2.schedule=everyday"])).bands(MONDAY, 1)
    assert list(bands.low_c[0]) == [20, 16, 20, 20, 20, 20]


def test_a_night_shift_belongs_to_the_day_it_began():
    nights = (f"{PERIOD}.days=mon-wed", f"{PERIOD}.from=22:00", f"{PERIOD}.to=06:00", "comfort.closed=[2026-01-06]")
    assert spells(MONDAY, 7, *nights) == ["05 21:00-05:00", "07 21:00-05:00"]


def test_closed_dates_include_both_ends():
    assert spells(MONDAY, 7, "comfort.closed=[{from=2026-01-06, to=2026-01-08}]") == [
        "05 07:00-17:00",
        "09 07:00-17:00",
    ]


@pytest.mark.parametrize(("code", "open_days"), [("DE-BY", [5, 7]), ("DE-BE", [5, 6, 7])])
def test_epiphany_is_a_holiday_in_bavaria_but_not_in_berlin(code, open_days):
    assert [int(spell[:2]) for spell in spells(MONDAY, 3, f"comfort.holidays={code}")] == open_days


@pytest.mark.parametrize(
    ("zone", "friday", "expected"),
    [
        ("Europe/Amsterdam", (3, 27), ["27 07:00-17:00", "30 06:00-16:00"]),
        ("Europe/Amsterdam", (10, 23), ["23 06:00-16:00", "26 07:00-17:00"]),
        ("America/Santiago", (4, 3), ["03 11:00-21:00", "06 12:00-22:00"]),
        ("America/Santiago", (9, 4), ["04 12:00-22:00", "07 11:00-21:00"]),
    ],
)
def test_occupancy_follows_the_clock_change_in_either_hemisphere(zone, friday, expected):
    assert spells(datetime(2026, *friday, tzinfo=UTC), 4, f"site.timezone={zone}") == expected


def test_a_period_over_the_change_is_an_hour_shorter_or_longer():
    early = (f"{PERIOD}.days=sun", f"{PERIOD}.from=01:00", f"{PERIOD}.to=05:00")
    assert spells(datetime(2026, 3, 28, tzinfo=UTC), 2, *early) == ["29 00:00-03:00"]
    assert spells(datetime(2026, 10, 24, tzinfo=UTC), 2, *early) == ["24 23:00-04:00"]


def test_the_later_departure_wins_and_a_band_by_hand_outranks_occupancy(office):
    departures = [
        Departure(MONDAY, MONDAY + STEP, "room-2", band_c=(18, 19)),
        Departure(MONDAY, MONDAY + 3 * STEP, occupied=True),
        Departure(MONDAY + 2 * STEP, MONDAY + 9 * STEP, "room-2", occupied=False),
    ]
    low_c = Calendar(office).bands(MONDAY, 4, departures).low_c
    assert (list(low_c[:, 0]), list(low_c[:, 1])) == ([22.5, 22.5, 22.5, 20], [18, 22.5, 20, 20])
