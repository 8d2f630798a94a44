"""The heating curve: what buildings run today, and the fallback."""

import math

import numpy as np

from service.control.grid import ahead_max
from service.control.plan import Plan, Setpoints, Situation, plan_from
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.model.model import Model
from service.model.signals import Actuation
from service.site.bands import Bands
from service.site.schema import Site

_PREDICTED_STEPS = 16


def preheat_steps(site: Site) -> int:
    return math.ceil(site.control.curve.preheat_h * STEPS_PER_HOUR)


def curve_move(site: Site, outdoor_c: float, bands: Bands) -> Setpoints:
    """The supply and the room setpoints for now. It needs no model; `bands` should reach past the preheat time."""
    supply_c, setpoint_c = curve_moves(site, np.array([outdoor_c]), bands)
    return Setpoints(supply_c[0], setpoint_c[0])


def curve_moves(site: Site, outdoor_c: Array, bands: Bands) -> tuple[Array, Array]:
    """A row for each outdoor temperature."""
    control, rows = site.control, np.minimum(np.arange(len(outdoor_c)), len(bands.low_c) - 1)
    ahead = preheat_steps(site)
    setpoint_c = ahead_max(bands.low_c[: len(rows) + ahead], ahead)[rows] + control.curve.margin_k
    setpoint_c = setpoint_c + [zone.thermostat_offset_k for zone in site.zones.values()]
    setpoint_c = np.clip(setpoint_c, control.setpoint_min_c, control.setpoint_max_c)
    return (
        curve_supplies_c(site, outdoor_c),
        np.where([zone.controlled for zone in site.zones.values()], setpoint_c, np.nan),
    )


def curve_supplies_c(site: Site, outdoor_c: Array) -> Array:
    """By outdoor temperature and circuit."""
    return np.column_stack([circuit.curve_c(site.control.curve, outdoor_c) for circuit in site.plant_room.circuits])


def stated_baselines_c(site: Site, outdoor_c: Array) -> Array:
    """What each circuit's value is added to, if the BMS keeps to the curves in the site file."""
    return curve_supplies_c(site, outdoor_c) * [circuit.steering != "setpoint" for circuit in site.plant_room.circuits]


class CurveController:
    """The curve as a Controller. The model only predicts what it leads to."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.steps = _PREDICTED_STEPS + preheat_steps(model.site)

    def plan(self, situation: Situation) -> Plan:
        model, conditions = self._model, situation.conditions[:_PREDICTED_STEPS]
        supply_c, setpoint_c = curve_moves(model.site, conditions.outdoor_c, situation.bands)
        inputs = model.inputs(Actuation(supply_c, setpoint_c), conditions, situation.estimate.gain_w)
        return plan_from(situation.time, "curve", supply_c, setpoint_c, model.rollout(situation.estimate.state, inputs))
