"""Both simulated plants, with circuits, sources and a tank."""

from datetime import UTC, datetime

import numpy as np
import pytest

from adapters.simulated import exact_plant, realistic_plant
from service.core.clocks import ManualClock
from service.core.timegrid import STEP, STEP_S
from service.model.signals import Actuation
from service.simulation.plant import PlantSetup
from service.weather.source import open_weather
from tests.model.losses import lost_w, mains_w
from tests.model.stimuli import stored_j
from tests.plant_rooms import FLOOR, HYBRID, METERED, TWO_CIRCUITS, site_with

START = datetime(2026, 1, 12, 2, tzinfo=UTC)
TANK = ("hot_water={charge_at=['02:30'], charge_s=1800, charge_w=6000}", "points.hot_water={}")
TANK_KWH = 3
BOTH = pytest.mark.parametrize("kind", [exact_plant, realistic_plant])


def start(kind, *settings, folder=None, time=START):
    site, clock = site_with(*settings), ManualClock(time)
    return kind(PlantSetup(site, open_weather(site, clock), clock, state_dir=folder)), clock


def value(plant, point):
    return plant.read([point])[point].value


def count_losses(building):
    """A list that gains the joules that leave the building, less those from people, as the plant runs."""
    model, run, through_pipes, losses_j = building.model, building._run, building._through_pipes, []

    def counted_run(actuation, conditions, gain_w, duration_s):
        before = building.memory["state"]
        run(actuation, conditions, gain_w, duration_s)
        out_w = lost_w(model, np.array([before, building.memory["state"]]), conditions.outdoor_c[0]).mean()
        in_w = conditions.occupancy[0] @ model.parameters["occupied_gain_w"] + np.sum(0 if gain_w is None else gain_w)
        losses_j.append(duration_s * (out_w + mains_w(model, actuation.supply_c) - in_w))

    def counted_pipes(supply_c, setpoint_c, lift, conditions):
        arriving_c = through_pipes(supply_c, setpoint_c, lift, conditions)
        water = model.water(building.memory["state"], Actuation(0, setpoint_c, lift))
        losses_j.append(60 * 4186 * water.circuit_flow_kg_s @ (supply_c - arriving_c))
        return arriving_c

    building._run, building._through_pipes = counted_run, counted_pipes
    return losses_j


@BOTH
def test_the_heat_meter_counts_what_is_stored_lost_and_given_to_the_tank(kind):
    plant, clock = start(kind, *FLOOR, *HYBRID, *TANK, "circuits.north.pipe_loss_w_k=8")
    building = plant._building
    before, losses_j = building.memory["state"].copy(), count_losses(building)
    clock.advance(8 * STEP)
    truth, metered_kwh = plant.truth(), value(plant, "heat_meter_kwh")
    kept_j = stored_j(building.model, building.memory["state"] - before)
    assert (kept_j + sum(losses_j)) / 3.6e6 == pytest.approx(truth.heat_kwh, rel=1e-3)
    assert metered_kwh == pytest.approx(truth.heat_kwh + TANK_KWH)
    assert sum(truth.bought_kwh.values()) == pytest.approx(truth.fuel_kwh)
    assert value(plant, "electricity_meter_kwh") == pytest.approx(truth.bought_kwh["air"])
    assert 0.85 < TANK_KWH / (value(plant, "gas_meter_kwh") - truth.bought_kwh["gas"]) < 1


@BOTH
def test_at_its_capacity_the_hottest_supply_sags_and_the_cool_one_holds(kind):
    plant, clock = start(kind, *TWO_CIRCUITS, "sources.gas={kind='boiler', output_w=2500}")
    for point, wanted in {"circuits.north.supply_setpoint_c": 70, "circuits.south.supply_setpoint_c": 28}.items():
        plant.write(point, wanted)
    for zone in "ab":
        plant.write(f"{zone}.setpoint_c", 30)
    clock.advance(2 * STEP)
    before_kwh = plant.truth().heat_kwh
    clock.advance(2 * STEP)
    assert 2.25 < 2 * (plant.truth().heat_kwh - before_kwh) <= 2.5
    assert 30 < value(plant, "circuits.north.supply_c") < 50
    assert value(plant, "circuits.south.supply_c") == pytest.approx(28, abs=0.5)


def test_flow_and_return_account_for_the_metered_heat():
    plant, clock = start(exact_plant, *METERED)
    clock.advance(24 * STEP)
    before_kwh = value(plant, "heat_meter_kwh")
    clock.advance()
    drop_k = value(plant, "supply_c") - value(plant, "return_c")
    carried_kw = value(plant, "flow_m3_h") * 985 / 3600 * 4.186 * drop_k
    assert carried_kw == pytest.approx(4 * (value(plant, "heat_meter_kwh") - before_kwh), rel=0.03)


def test_a_plant_that_an_earlier_release_saved_goes_on(tmp_path):
    state = start(exact_plant)[0]._building.model.initial_state(23.0, 0.0)
    saved = {"state": state, "supply_c": 44.0, "opening": np.zeros(3), "totals_j": [36e6, 72e6]}
    np.savez(tmp_path / "simulated-plant.npz", step=int(START.timestamp()) // STEP_S, **saved)
    plant, clock = start(exact_plant, folder=tmp_path)
    assert [value(plant, each) for each in ("a.temperature_c", "supply_c", "gas_meter_kwh")] == [23, 44, 20]
    clock.advance()
    assert 21 < value(plant, "a.temperature_c") < 23
