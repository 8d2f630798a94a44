"""The building exactly as the model has it."""

import numpy as np

from adapters.simulated.thermostats import Thermostats
from service.core.timegrid import STEP_S
from service.core.types import Array
from service.model.model import Model
from service.model.parameters import Parameters, nominal_parameters
from service.model.signals import NO_HEAT_C, Actuation, Conditions
from service.simulation.devices import Devices
from service.site.schema import Site

MINUTE_S = 60.0


class ExactBuilding:
    """All that changes is in `memory`, so that it can be saved."""

    def __init__(self, site: Site, parameters: Parameters | None = None, devices: Devices | None = None) -> None:
        devices = devices or Devices()
        gains = np.array([devices.gain_factor if zone.controlled else 1.0 for zone in site.zones.values()])
        self.model = Model(site, (parameters or nominal_parameters(site)).scaled(valve_gain_per_k=gains))
        self._thermostats = Thermostats(devices, self.model.layout)
        self._now_s = 0.0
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
        if not self._thermostats.are_as_stated:
            self._by_the_minute(step, supply_setpoint_c, setpoint_c, conditions, None)
            return
        supply_c = NO_HEAT_C if supply_setpoint_c is None else supply_setpoint_c
        duration_s = MINUTE_S if self._on_off.any() else STEP_S
        for _ in range(round(STEP_S / duration_s)):
            self._run(Actuation(supply_c, setpoint_c, self._switched(setpoint_c)), conditions, None, duration_s)
        self.memory["supply_c"] = np.array(self._idle_supply_c() if supply_setpoint_c is None else supply_c)
        self.memory["opening"] = self.model.water(
            self.memory["state"], Actuation(supply_c, setpoint_c, self._switched(setpoint_c))
        ).opening

    def sense(self, step: int, temperature_c: Array) -> Array:
        """What thermometers show: the zones' first, then any others."""
        errors_k = self._thermostats.sensor_errors_k(self.memory)
        return temperature_c + np.pad(errors_k, (0, len(temperature_c) - len(errors_k)))

    def _by_the_minute(
        self,
        step: int,
        supply_setpoint_c: float | None,
        setpoint_c: Array,
        conditions: Conditions,
        gain_w: Array | None,
    ) -> None:
        for into_step_s in np.arange(0, STEP_S, MINUTE_S).tolist():
            self._now_s = step * STEP_S + into_step_s
            felt_c = self._thermostats.felt_setpoints(self.memory, setpoint_c, into_step_s)
            self._minute(supply_setpoint_c, felt_c, conditions, gain_w)

    def _minute(
        self, supply_setpoint_c: float | None, setpoint_c: Array, conditions: Conditions, gain_w: Array | None
    ) -> None:
        memory, layout = self.memory, self.model.layout
        self._move_supply(self._idle_supply_c() if supply_setpoint_c is None else supply_setpoint_c)
        command = self.model.water(memory["state"], Actuation(0, setpoint_c, self._switched(setpoint_c))).opening
        lift = self._move_stems(self._thermostats.stem_positions(memory, command, self._now_s, MINUTE_S))
        arriving_c = NO_HEAT_C if supply_setpoint_c is None else self._through_pipes(setpoint_c, lift)
        integral = memory["state"][layout.integral]
        self._run(Actuation(arriving_c, setpoint_c, lift), conditions, gain_w, MINUTE_S)
        # The thermostat integrates its own command; it knows nothing of the stem.
        tracking = 1 - np.exp(-MINUTE_S / self.model.parameters["valve_integral_time_s"][layout.integral_zone])
        memory["state"][layout.integral] = integral + tracking * (command[layout.integral_zone] - integral)

    def _move_supply(self, aim_c: float) -> None:
        self.memory["supply_c"] = np.array(aim_c)

    def _move_stems(self, command: Array) -> Array:
        """Returns the lift that passes water."""
        self.memory["opening"] = command
        return command

    def _through_pipes(self, setpoint_c: Array, lift: Array) -> float:
        """The temperature that reaches the radiators in this minute."""
        return float(self.memory["supply_c"])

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
