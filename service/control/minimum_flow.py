"""The least valve opening that each pump needs while the heat is on."""

import math
from dataclasses import replace

import numpy as np

from service.control.plan import Plan, Setpoints
from service.estimation.estimate import Observation
from service.site.bands import Bands
from service.site.schema import Site


def ensure_minimum_flow(
    site: Site, setpoints: Setpoints, plan: Plan | None, measured: Observation, bands: Bands
) -> Setpoints:
    """Let the rooms with the most headroom warm to the top of their band while the others' valves are shut.

    `plan` is the one that the setpoints come from, if any.
    """
    for circuit in site.plant_room.circuits:
        controlled = np.array([zone.controlled and i in circuit.zones for i, zone in enumerate(site.zones.values())])
        setpoints = _with_flow(circuit.pump.min_total_opening, controlled, setpoints, plan, measured, bands)
    return setpoints


def _with_flow(
    least: float, controlled: np.ndarray, setpoints: Setpoints, plan: Plan | None, measured: Observation, bands: Bands
) -> Setpoints:
    if not setpoints.heat_on or (plan.opening[0, controlled].sum() if plan else 0) >= 0.9 * least:
        return setpoints
    headroom_k = np.where(controlled, np.nan_to_num(bands.high_c[0] - measured.temperature_c), -np.inf)
    spare = np.argsort(-headroom_k)[: min(math.ceil(least), controlled.sum())]
    satisfied = measured.temperature_c >= setpoints.setpoint_c
    opening = np.where(np.isnan(measured.valve), ~satisfied, measured.valve) * controlled
    if opening[~satisfied].sum() >= least:
        return setpoints
    setpoint_c = setpoints.setpoint_c.copy()
    setpoint_c[spare] = np.fmax(setpoint_c[spare], bands.high_c[0, spare])
    return replace(setpoints, setpoint_c=setpoint_c)
