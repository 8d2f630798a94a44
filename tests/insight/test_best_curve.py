import threading
from concurrent.futures import wait
from functools import cache

import pytest

from service.control.curve import curve_moves
from service.insight import best_curve as searching
from service.insight.best_curve import best_curve
from service.insight.curve_searches import CurveSearches
from service.insight.savings import replay_of
from service.model.signals import Actuation
from service.records import Mode
from tests.web.serving import day_in_control


@cache
def with_a_gap():
    site, records, _ = day_in_control()
    replay = replay_of(site, None, records[:40] + records[52:])
    return replay.model, replay.period, replay.replayed(Mode.CONTROL)


def test_the_search_replays_the_installed_curve_as_the_report_does():
    model, period, replayed = with_a_gap()
    moves = Actuation(*curve_moves(model.site, period.weather[0, :104], period.bands(0, 120)))
    totals, _ = searching._Rival(model, period, replayed, lambda: None).replay(moves)
    assert len(replayed.stretches) == 2
    for name in ("fuel_kwh", "cost", "heated_too_cold_kh"):
        assert getattr(totals.curve, name) == pytest.approx(getattr(replayed.totals.curve, name))
    assert totals.stored_kwh == pytest.approx(replayed.totals.stored_kwh)


@pytest.mark.slow
def test_the_best_curve_is_as_warm_in_all_heated_rooms_and_the_harder_rival():
    site, records, _ = day_in_control()
    replay = replay_of(site, None, records)
    best, installed = (
        best_curve(replay.model, replay.period, replay.replayed(Mode.CONTROL)),
        replay.saving(Mode.CONTROL),
    )
    assert best.saving.curve.heated_too_cold_kh == pytest.approx(installed.controller.heated_too_cold_kh)
    assert best.saving.controller == installed.controller
    assert best.saving.fuel_share < installed.fuel_share - 0.01


def test_a_search_that_would_be_cut_short_gives_no_figure(monkeypatch):
    monkeypatch.setattr(searching, "MOST_WORK", 1e6)
    assert best_curve(*with_a_gap()) == searching.BestCurve(None, "too-large")


def test_a_search_waits_for_the_cycle_and_ends_with_the_daemon():
    model, period, replayed = with_a_gap()
    searches = CurveSearches(idle := threading.Event())
    futures = [searches.submit(model.parameters, period, replayed) for _ in range(7)]
    assert not wait(futures[:1], 0.3).done and sum(future.cancelled() for future in futures) == 2
    idle.set()
    searches.close()
    assert futures[0].result(30) is None and all(future.done() for future in futures)


def test_a_curve_may_switch_the_heat_off():
    model, period, replayed = with_a_gap()
    supply_c, setpoint_c = curve_moves(model.site, period.weather[0, :104], period.bands(0, 120))
    totals, _ = searching._Rival(model, period, replayed, lambda: None).replay(Actuation(0 * supply_c, setpoint_c))
    assert totals.curve.fuel_kwh == pytest.approx(0, abs=0.01)
