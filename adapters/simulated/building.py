"""The building exactly as the model has it."""

import numpy as np

from service.core.timegrid import STEP_S
from service.core.types import Array
from service.model.model import Model
from service.model.parameters import Parameters
from service.model.signals import NO_HEAT_C, Actuation, Conditions
from service.site.schema import Site

MINUTE_S = 60.0


class ExactBuilding:
    """All that changes is in `memory`, so that it can be saved."""

    def __init__(self, site: Site, parameters: Parameters | None = None) -> None:
        self.model = Model(site, parameters)
        valves = [zone.valve for zone in site.zones.values()]
        self._on_off = np.array([valve is not None and valve.kind == "on-off" for valve in valves])
        self._hysteresis_k = np.array([valve.hysteresis_k if valve else 0.0 for valve in valves])
        self.memory: dict[str, Array] = {}

    def start(self, air_c: Array, outdoor_c: float, supply_c: float) -> None:
        self.memory = {
            "state": self.model.initial_state(air_c, outdoor_c),
            "supply_c": np.array(supply_c),
            "opening": np.zeros(len(air_c)),
            "totals_j": np.zeros(2),  # heat and fuel
        }

    @property
    def air_c(self) -> Array:
        return self.memory["state"][self.model.layout.air]

    def advance(self, step: int, supply_setpoint_c: float | None, setpoint_c: Array, conditions: Conditions) -> None:
        """One quarter hour, the `step`-th since 1970. No supply setpoint means no heat."""
        supply_c = NO_HEAT_C if supply_setpoint_c is None else supply_setpoint_c
        duration_s = MINUTE_S if self._on_off.any() else STEP_S
        for _ in range(round(STEP_S / duration_s)):
            self._run(Actuation(supply_c, setpoint_c, self._switched(setpoint_c)), conditions, None, duration_s)
        self.memory["supply_c"] = np.array(self._idle_supply_c() if supply_setpoint_c is None else supply_c)
        self.memory["opening"] = self.model.water(
            self.memory["state"], Actuation(supply_c, setpoint_c, self._switched(setpoint_c))
        ).opening

    def sense(self, step: int, temperature_c: Array) -> Array:
        """What thermometers show."""
        return temperature_c

    def _run(self, actuation: Actuation, conditions: Conditions, gain_w: Array | None, duration_s: float) -> None:
        inputs = self.model.inputs(actuation, conditions, gain_w)
        parts = 1 if duration_s <= MINUTE_S else round(duration_s / 100)  # finer than the controller integrates
        run = self.model.rollout(self.memory["state"], np.repeat(inputs, parts, axis=0), duration_s / parts)
        self.memory["state"] = run.states[-1]
        self.memory["totals_j"] += duration_s * np.array([run.heat_w.mean(), run.fuel_w.mean()])

    def _switched(self, setpoint_c: Array) -> Array:
        """The on/off valves' positions; NaN for the others."""
        was_on = self.memory["opening"] > 0.5
        is_on = setpoint_c - self.air_c > np.where(was_on, -1, 1) * self._hysteresis_k / 2
        self.memory["opening"] = np.where(self._on_off, is_on, self.memory["opening"])
        return np.where(self._on_off, is_on, np.nan)

    def _idle_supply_c(self) -> float:
        return float(self.memory["state"][self.model.layout.water].min())
