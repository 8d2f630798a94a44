from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from service.core.clocks import ManualClock
from service.core.errors import InputError
from tests.prices.market import DEFAULT_PER_KWH, HOUR, book, clean_file, local

MONDAY = local(2024, 1, 8)
NIGHTS = [{"days": "mon-sun", "from": "23:00", "to": "07:00", "price_per_kwh": 0.1}]


@pytest.fixture
def path(tmp_path):
    """Monday to Wednesday: 100, 200 and 300 per MWh, plus the hour."""
    path = tmp_path / "prices.csv"
    path.write_text(clean_file(MONDAY, [100 * day + hour for day in (1, 2, 3) for hour in range(24)]))
    return path


def test_the_default_is_all_in_and_a_fixed_price_is_not():
    assert book().billed(MONDAY, 2).tolist() == [DEFAULT_PER_KWH] * 2
    series = book(price_per_kwh=0.1, surcharge_per_kwh=0.05, factor=2).series(MONDAY, 2)
    assert series.per_kwh == pytest.approx([0.3, 0.3])
    assert series.known.all() and series.problem is None


def test_a_period_runs_past_midnight_and_the_end_of_the_week():
    prices = book(price_per_kwh=0.3, periods=[NIGHTS[0] | {"days": "sun"}]).billed(MONDAY - 2 * HOUR, 200)
    assert np.flatnonzero(prices == 0.1).tolist() == list(range(4, 36))


@pytest.mark.parametrize(("evening", "hours"), [((2024, 3, 30, 22), 7), ((2024, 10, 26, 22), 9)])
def test_periods_follow_the_clock_when_it_changes(evening, hours):
    prices = book(price_per_kwh=0.3, periods=NIGHTS).series(local(*evening), 60).per_kwh
    assert np.flatnonzero(prices == 0.1).tolist() == list(range(4, 4 + 4 * hours))


def test_periods_keep_to_summer_time_inside_a_whole_year():
    prices = book(price_per_kwh=0.3, periods=NIGHTS).billed(local(2024, 1, 1), 366 * 96)
    july = (local(2024, 7, 1, 7) - local(2024, 1, 1)) // timedelta(minutes=15)
    assert prices[july - 1 : july + 1].tolist() == [0.1, 0.3]


@pytest.mark.parametrize("zone", ["Europe/Amsterdam", "Europe/Helsinki"])
def test_tomorrow_comes_out_at_one_in_brussels(path, zone):
    clock = ManualClock(local(2024, 1, 8, 12, 59))
    prices = book(clock, ZoneInfo(zone), file=path, surcharge_per_kwh=0.05, factor=2)
    assert prices.series(MONDAY, 288).known.sum() == 96
    clock.advance(timedelta(minutes=1))
    series = prices.series(MONDAY, 288)
    assert series.known.tolist() == [True] * 192 + [False] * 96
    assert series.per_kwh[96] == pytest.approx(0.5)
    assert series.problem is None


@pytest.mark.parametrize(("day", "quarters"), [((2024, 3, 31), 92), ((2024, 10, 27), 100)])
def test_a_day_with_a_clock_change_is_published_whole(path, day, quarters):
    path.write_text(clean_file(local(*day), [50] * 48))
    assert book(ManualClock(local(*day, 12)), file=path).series(local(*day), 192).known.sum() == quarters


def test_guesses_are_the_mean_of_the_published_days_alone(path):
    series = book(ManualClock(local(2024, 1, 9, 9)), file=path).series(local(2024, 1, 10), 192)
    assert not series.known.any()
    assert series.per_kwh[::4] == pytest.approx(np.tile(0.150 + np.arange(24) / 1000, 2))


def test_guesses_keep_the_time_of_day_over_a_clock_change(path):
    path.write_text(clean_file(local(2024, 3, 30), range(24)))
    assert book(ManualClock(local(2024, 3, 30)), file=path).series(local(2024, 3, 31, 8), 1).per_kwh == [0.008]


def test_with_nothing_published_the_assumed_price_holds_as_it_is(path):
    assert book(file=path, factor=2).series(MONDAY, 1).per_kwh == [DEFAULT_PER_KWH]
    assert book(file=path, factor=2, price_per_kwh=0.25).series(MONDAY, 1).per_kwh == [0.25]


def test_late_prices_become_a_problem_at_three(path):
    clock = ManualClock(local(2024, 1, 10, 14, 45))
    prices = book(clock, file=path)
    assert prices.series(clock.now(), 96).problem is None
    clock.advance()
    series = prices.series(clock.now(), 96)
    assert "has no price for 2024-01-11 00:00" in series.problem
    assert np.isfinite(series.per_kwh).all()


def test_a_bill_sees_everything_and_refuses_to_guess(path):
    prices = book(file=path)
    assert prices.billed(MONDAY, 288)[-1] == pytest.approx(0.323)
    with pytest.raises(InputError, match=r"^tariffs.power.file: .*covers 2024-01-08 00:00 to 2024-01-11 00:00"):
        prices.billed(MONDAY, 289)


def test_a_new_file_is_taken_up_and_a_bad_one_is_not(path):
    prices, thursday = book(ManualClock(local(2024, 1, 10, 16)), file=path), local(2024, 1, 11)
    path.write_text(clean_file(thursday, [-20] * 24))
    assert not prices.cached(thursday, 96).known.any()
    good = prices.series(thursday - HOUR, 8)
    assert good.per_kwh == pytest.approx([0.323] * 4 + [-0.02] * 4)
    assert good.known.all() and good.problem is None

    for spoil in (lambda: path.write_text("<html>Not found</html>"), path.unlink):
        spoil()
        kept = prices.series(thursday - HOUR, 8)
        assert kept.per_kwh.tolist() == good.per_kwh.tolist()
        assert "read earlier stay in use" in kept.problem

    path.write_text(clean_file(thursday, [-20] * 24))
    assert prices.series(thursday, 8).problem is None


def test_a_missing_file_is_refused_at_the_start(tmp_path):
    with pytest.raises(InputError, match=r"^tariffs.power.file: .*No such file"):
        book(file=tmp_path / "none.csv")


def test_changing_a_series_leaves_the_book_alone(path):
    for prices in (book(ManualClock(MONDAY), file=path), book(price_per_kwh=0.1)):
        prices.series(MONDAY, 4).per_kwh[:] = 9
        assert prices.series(MONDAY, 4).per_kwh == pytest.approx([0.1] * 4)
        assert len(prices.series(MONDAY, 0).per_kwh) == 0


def test_a_real_year_has_its_known_number_of_negative_hours(shared_data):
    if not (path := shared_data / "prices" / "nl_2024.csv").exists():
        pytest.skip("the public data has no prices/nl_2024.csv")
    assert (book(file=path).billed(local(2024, 1, 1), 366 * 96) < 0).sum() == 4 * 458
