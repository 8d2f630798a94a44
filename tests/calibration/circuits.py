"""Logs of three rooms on two circuits, of which the first has a heat meter that also shows its return and flow."""

from datetime import UTC, datetime
from functools import cache

import numpy as np

from service.calibration.fit import calibrate
from service.calibration.preprocess import preprocess
from service.model.model import Model
from service.model.parameters import nominal_parameters
from service.model.signals import NO_HEAT_C, Actuation, Conditions
from service.trends.log import TrendLog
from tests.plant_rooms import TWO_CIRCUITS, site_with

SITE = site_with(*TWO_CIRCUITS)
TRUTH = nominal_parameters(SITE).scaled(radiator_nominal_w=np.array([0.75, 1.2, 0.8]), kv_m3_h=0.6, kv_fixed_m3_h=0.6)
START = datetime(2026, 2, 9, tzinfo=UTC)
HOURS = np.arange(3 * 96 + 1) / 4
CHARGES = (HOURS % 12 >= 5) & (HOURS % 12 < 5.75)


@cache
def log(with_tank=False):
    """The tank has absolute priority, and the BMS says when it is charged."""
    count, charges, model = len(HOURS), CHARGES & with_tank, Model(SITE, TRUTH)
    outdoor_c = 3 + 5 * np.sin(HOURS / 24 * 2 * np.pi - 2) + 3 * np.sin(HOURS / 11)
    means_c = (outdoor_c + np.append(outdoor_c[1:], 0)) / 2
    asked_c = np.column_stack([52 + 10 * np.sin(HOURS / 2.3), 45 + 10 * np.sin(HOURS / 3.1)])
    supply_c = np.where(charges[:, None], NO_HEAT_C, asked_c)
    setpoint_c = 19 + 3.0 * np.column_stack([HOURS % 14 < 8, HOURS % 10 > 5, HOURS % 9 > 4])
    inputs = model.inputs(
        Actuation(supply_c, setpoint_c), Conditions(means_c, np.ones((count, 3)), np.zeros((count, 1)))
    )
    run = model.rollout(model.initial_state(20, outdoor_c[0]), inputs)
    before = np.maximum(np.arange(count) - 1, 0)
    acted = [(run.states[row], Actuation(supply_c[last], setpoint_c[last])) for row, last in enumerate(before)]
    return_c, flow_kg_s = np.array([model.return_and_flow(*each) for each in acted])[:, :, 0].T
    columns = {
        "outdoor_c": outdoor_c,
        "ghi_w_m2": np.zeros(count),
        "hot_water": charges.astype(float),
        "heat_meter_kwh": np.append(0, np.cumsum(run.heat_w + 20_000 * charges)[:-1] / 4000),
        "circuits.north.return_c": return_c,
        "circuits.north.flow_m3_h": flow_kg_s * 3600 / 985,
    }
    for index, circuit in enumerate(("north", "south")):
        columns[f"circuits.{circuit}.supply_setpoint_c"] = asked_c[:, index]
        columns[f"circuits.{circuit}.supply_c"] = np.where(charges[before], 25, asked_c[before, index])
    for index, zone in enumerate(SITE.zones):
        columns[f"{zone}.temperature_c"], columns[f"{zone}.setpoint_c"] = run.states[:-1, index], setpoint_c[:, index]
    return TrendLog(START, columns)


def fit(whole):
    return calibrate(SITE, preprocess(SITE, whole))
