from datetime import UTC, datetime

import numpy as np
import pytest

from service.core.errors import InputError
from tests.trends.exports import ROOM, START, moments, ramp, read, wide

AUTUMN = datetime(2023, 10, 28, 22, tzinfo=UTC)
SPRING = datetime(2024, 3, 30, 22, tzinfo=UTC)
RAMP = {ROOM: ramp(100)}


def pattern(text):
    return lambda moment: moment.strftime(text)


def in_utc(text):
    return lambda moment: moment.astimezone(UTC).strftime(text)


LOCAL = pattern("%Y-%m-%d %H:%M")
SPELLINGS = [
    *map(pattern, ["%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d %H:%M:%S.%f", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M:%S"]),
    *map(pattern, ["%d.%m.%Y, %H:%M", "%d-%m-%Y %H:%M", "%d/%m/%Y %H.%M", "%m/%d/%Y %I:%M:%S %p", "%H:%M %d/%m/%Y"]),
    *map(pattern, ["%d-%b-%Y %I:%M %p %Z", "%a, %d %b %Y %H:%M:%S %z", "%B %d, %Y %H:%M", "%a %b %d %H:%M:%S %Y"]),
    *map(
        pattern,
        ["%Y%m%d%H%M", "%Y%m%dT%H%M%S", "%d.%m.%Y;%H:%M", "%Y%m%d;%H:%M:%S", "%m/%d/%y %H:%M", "%d-%b-%y %H:%M"],
    ),
    *map(pattern, ["%Y-%m-%dT%H:%M:%S+01:00[Europe/Amsterdam]", "%Y-%m-%d %H:%M GMT+1", "%d. Januar %Y %H:%M Uhr"]),
    *map(in_utc, ["%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M UTC"]),
    lambda moment: f"{moment.timestamp():.0f}",
    lambda moment: f"{moment.timestamp() * 1000:.0f}",
    lambda moment: f"{moment.timestamp():.3f}",
    lambda moment: f"{moment.replace(tzinfo=UTC).timestamp() / 86_400 + 25_569:.8f}".replace(".", ","),
    lambda moment: f"{moment:%d/%m/%Y %H:%M}".removesuffix(" 00:00"),
    lambda moment: f"{moment:%Y-%m-%d %H:%M}".replace("16 00:00", "15 24:00"),
]


def assert_is_the_ramp(log, start=START):
    assert log.start == start
    assert log.columns[ROOM] == pytest.approx(RAMP[ROOM])


@pytest.mark.parametrize("stamp", SPELLINGS, ids=lambda stamp: stamp(moments(54)[-1]))
def test_spellings_read_alike(tmp_path, stamp):
    text = wide(RAMP, stamp=stamp)
    assert_is_the_ramp(read(tmp_path, text.replace("time", "date;time") if ";" in stamp(START) else text))


def test_a_pattern_reads_what_is_not_recognised(tmp_path):
    text = wide(RAMP, stamp=pattern("%Y day %j %Hh%M"))
    with pytest.raises(InputError, match=r"trends\.time_format"):
        read(tmp_path, text)
    assert_is_the_ramp(read(tmp_path, text, time_format="%Y day %j %Hh%M"))


def test_day_or_month_first_is_asked_when_no_date_tells(tmp_path):
    start = datetime(2024, 1, 31, 23, tzinfo=UTC)
    text = wide(RAMP, start, pattern("%d/%m/%Y %H:%M"))
    with pytest.raises(InputError, match=r"line 2: '01/02/2024' could be 01 February 2024 or 02 January.*date_order"):
        read(tmp_path, text)
    assert_is_the_ramp(read(tmp_path, text, date_order="day-first"), start)


def test_dates_against_the_stated_order_are_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: '15/01/2024' is not a date when read month-first"):
        read(tmp_path, wide(RAMP, stamp=pattern("%d/%m/%Y %H:%M")), date_order="month-first")


@pytest.mark.parametrize("start", [AUTUMN, SPRING])
@pytest.mark.parametrize("newest_first", [False, True])
def test_local_times_run_on_across_a_clock_change(tmp_path, start, newest_first):
    header, *lines = wide(RAMP, start, LOCAL).splitlines()
    assert_is_the_ramp(read(tmp_path, "\n".join([header, *(lines[::-1] if newest_first else lines)])), start)


def test_the_repeated_hour_in_the_south_and_in_hourly_data(tmp_path):
    text = f"time,{ROOM}\n" + "".join(f"2024-04-07 0{hour}:00,{20 + row}\n" for row, hour in enumerate("1223"))
    log = read(tmp_path, text, timezone="Australia/Sydney")
    assert log.start == datetime(2024, 4, 6, 14, tzinfo=UTC)
    assert log.columns[ROOM] == pytest.approx(np.linspace(20, 23, 13))


def test_a_repeated_hour_that_sorting_has_mixed_is_dropped(tmp_path):
    header, *lines = wide(RAMP, AUTUMN, LOCAL).splitlines()
    log = read(tmp_path, "\n".join([header, *sorted(lines)]))
    assert list(np.flatnonzero(np.isnan(log.columns[ROOM]))) == list(range(8, 16))
    assert "Dropped 8 at a local time" in log.report[-1]


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
def test_a_log_that_ignores_a_clock_change_is_asked_about(tmp_path, start):
    text = wide(RAMP, start, in_utc("%Y-%m-%d %H:%M"))
    with pytest.raises(InputError, match=r"line 18: .* clock change .* 02:00.*trends\.timezone"):
        read(tmp_path, text)
    assert_is_the_ramp(read(tmp_path, text, timezone="UTC"), start)
    assert_is_the_ramp(read(tmp_path, text.replace("time", "Time (UTC)")), start)


def test_unix_times_of_the_local_clock(tmp_path):
    text = wide(RAMP, SPRING, lambda moment: f"{moment.replace(tzinfo=UTC).timestamp():.0f}")
    assert_is_the_ramp(read(tmp_path, text, unix_is_local=True), SPRING)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (wide(RAMP, stamp=pattern("%Y-%m-%d %H:%M PST")), "'PST' is not a time of Europe/Amsterdam"),
        (wide(RAMP, stamp=pattern("%Y-%m-%d %I:%M")), "different values at one time"),
        (wide(RAMP, stamp=pattern("%H:%M")), "no column of dates"),
        (wide(RAMP, stamp=lambda moment: f"{moment.timestamp():.2E}"), "no column of dates"),
        (wide(RAMP) + "2000-01-01T00:00Z;20\n", "from 2000-01-01 to 2024-01-15, over the limit"),
        (wide(RAMP).replace("-15T1", "-15T9"), "line 42: this and 39 more have values but no time"),
        (wide(RAMP, stamp=pattern("%F %R;%F %R")).replace("time", "from;to"), "trends.time_column"),
    ],
    ids=lambda value: value[:25],
)
def test_times_that_cannot_be_right_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
