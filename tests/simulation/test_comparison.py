"""Like for like: neither a cool unmeasured room, nor heat drawn from the walls, nor an outage is a saving."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from adapters.simulated import exact_plant
from service.core.clocks import SystemClock
from service.core.resources import OFFICE
from service.model.signals import NO_HEAT_C, Actuation
from service.simulation.closed_loop import simulate
from service.simulation.comparison import compare_with_curves, comparison_table
from service.simulation.faults import parse_fault
from service.simulation.plant import Plant, Truth
from service.simulation.rivals import Rivals
from service.simulation.scores import score
from service.site.load import load_site
from service.weather.source import open_weather
from tests.plant_rooms import HYBRID, site_with

TUESDAY = date(2026, 1, 13)


def day(site=None, controller="curve", **options):
    site = site or load_site(OFFICE, ["comfort.default=everyday", "zones.room-1.valve.setpoint_c=21"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("service.simulation.closed_loop.WARM_UP_DAYS", 1)
        return simulate(site, open_weather(site, SystemClock()), TUESDAY, 1, controller=controller, **options)


@pytest.fixture(scope="module")
def run():
    return day()


class ThirdPartyPlant(Plant):
    """It cannot be copied, and tells only what the first release asked for."""

    def __init__(self, setup):
        self._plant = plant = exact_plant(setup)
        self.read, self.write, self.release = plant.read, plant.write, plant.release
        self.why_not_writable, self.forecast = plant.why_not_writable, plant.forecast

    def truth(self):
        whole = self._plant.truth()
        return Truth(whole.temperature_c, whole.heat_kwh, whole.fuel_kwh)


def test_a_heated_room_that_nobody_measures_is_scored_too(run):
    scores = score(run)
    assert scores.heated_too_cold_kh > scores.too_cold_k / 4 + 0.5
    assert Rivals(run).ours.too_cold_kh == pytest.approx(scores.heated_too_cold_kh)


def test_the_curve_saves_nothing_over_itself(run):
    assert compare_with_curves(run, trials=0).installed_curve.fuel_share == pytest.approx(0, abs=0.002)


def test_heat_that_is_put_off_until_after_the_end_is_no_saving(run):
    rivals = Rivals(run)
    moves = rivals.family.moves(np.array([60, 0, 60, 2, 0, 0.3]))
    late = Actuation(moves.supply_c, np.where(np.arange(96)[:, None] < 92, moves.setpoint_c, moves.setpoint_c + 6))
    usual, stuffed = (run.checkpoint.run(each) for each in (moves, late))
    extra_kwh = stuffed.fuel_kwh.sum() - usual.fuel_kwh.sum()
    assert extra_kwh > 8
    assert 0 < rivals.use(stuffed).fuel_kwh - rivals.use(usual).fuel_kwh < 0.1 * extra_kwh


def test_the_best_curve_is_as_warm_and_cheaper_than_the_installed_one(run):
    saving = compare_with_curves(run, trials=10)
    assert saving.best_curve.too_cold_kh <= saving.use.too_cold_kh + 1e-9
    assert saving.best_curve.fuel_kwh < 0.99 * saving.installed_curve.fuel_kwh
    assert saving.best_curve.fuel_share < 0
    assert comparison_table(saving)[0] == ["Like for like", "curve", "Best curve", "Installed curve"]


def test_a_plant_that_cannot_be_copied_is_built_anew_and_its_stored_heat_is_not_guessed(run):
    saving = compare_with_curves(day(plant=ThirdPartyPlant), trials=0)
    assert saving.installed_curve.fuel_kwh == pytest.approx(score(run).fuel_kwh, rel=0.005)
    assert not saving.stored_heat_counted and "flattered" in saving.notes[0]


@pytest.mark.slow
def test_time_in_which_the_controller_cannot_act_saves_nothing(run):
    faults = [parse_fault("writes-refused", run.site)]
    saving = compare_with_curves(day(controller="mpc", faults=faults), 30, day(faults=faults))
    assert saving.best_curve is None
    assert saving.installed_curve.fuel_share == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("plant", ["exact", "realistic", "detailed"])
@pytest.mark.parametrize("settings", [(), HYBRID], ids=["boiler", "hybrid"])
def test_a_plants_likeness_uses_what_the_plant_does(plant, settings):
    run = day(site_with(*settings), plant=plant, seed=3)
    moves = Rivals(run).family.moves(np.array([45, 1, 30, 2, 0, 0.3]))
    moves = replace(moves, supply_c=np.where(np.arange(96)[:, None] < 4, NO_HEAT_C, moves.supply_c))
    true, quick = run.checkpoint.run(moves), run.checkpoint.run_quickly(moves)
    assert quick.fuel_kwh.sum() == pytest.approx(true.fuel_kwh.sum(), rel=0.02)
    assert np.abs(quick.air_c - true.air_c).mean() < 0.1
