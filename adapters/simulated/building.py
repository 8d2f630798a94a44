"""The building exactly as the model has it."""

from collections.abc import Callable

import numpy as np

from adapters.simulated import plant_room
from adapters.simulated.thermostats import Thermostats
from service.core.timegrid import STEP_S
from service.core.types import Array
from service.model.model import Model, Rollout
from service.model.parameters import Parameters, nominal_parameters
from service.model.signals import NO_HEAT_C, Actuation, Conditions
from service.simulation.devices import Devices
from service.site.schema import Site

MINUTE_S = 60.0


class ExactBuilding:
    """All that changes is in `memory`, so that it can be saved. Supplies have an entry for each circuit."""

    curve_damping_s = 0.0
    supply_lag_s = 0.0
    model_type: Callable[[Site, Parameters], Model] = Model

    def __init__(self, site: Site, parameters: Parameters | None = None, devices: Devices | None = None) -> None:
        devices = devices or Devices()
        gains = np.array([devices.gain_factor if zone.controlled else 1.0 for zone in site.zones.values()])
        self.model = type(self).model_type(
            site, (parameters or nominal_parameters(site)).scaled(valve_gain_per_k=gains)
        )
        self.pipe_w_k: np.ndarray = np.zeros(self.model.layout.circuits)  # beyond what the site file states
        self._thermostats = Thermostats(devices, self.model.layout)
        self._now_s = 0.0
        valves = [zone.valve for zone in site.zones.values()]
        self._on_off = np.array([valve is not None and valve.kind == "on-off" for valve in valves])
        self._hysteresis_k = np.array([valve.hysteresis_k if valve else 0.0 for valve in valves])
        self._site, self._needs_minutes = site, bool(site.hot_water or site.plant_room.limiting_sources)
        self.memory: dict[str, Array] = {}

    def start(self, air_c: Array, outdoor_c: float, supply_c: Array) -> None:
        self.memory = {
            "state": self.model.initial_state(air_c, outdoor_c),
            "supply_c": np.array(supply_c),
            "opening": np.zeros(len(air_c)),
            "totals_j": np.zeros(2),  # heat and all that is bought, for space heating
            "bought_j": np.zeros(len(self._site.plant_room.sources)),  # the same by source, as the next
            "warm_return_j_k": np.zeros(len(self._site.plant_room.sources)),
            "hot_water_j": np.zeros(1 + len(self._site.plant_room.sources)),  # heat, and what each source bought
        }

    @property
    def air_c(self) -> Array:
        return self.memory["state"][self.model.layout.air]

    @property
    def felt(self) -> np.ndarray:
        """Indices into the state, which give the plain model's state as the thermostats feel it."""
        return np.arange(self.model.layout.states)

    @property
    def felt_c(self) -> Array:
        """The air as the rooms' sensors and thermostats feel it."""
        return self.memory["state"][self.felt[self.model.layout.air]]

    @property
    def stored_j(self) -> float:
        return float(self.model.capacities_j_k @ self.memory["state"])

    def disturb(self, step: int, conditions: Conditions) -> tuple[Conditions, Array]:
        """One step's conditions as they really are, and its stray gains. Once for each step, in order."""
        return conditions, np.zeros(len(self._on_off))

    def heating_share(self, now_s: float, outdoor_c: float) -> Array:
        """By circuit, the share of its supply over the rooms that it really gets."""
        return np.full(self.model.layout.circuits, plant_room.kept_share(self._site, now_s))

    def advance(self, step: int, supply_setpoint_c: Array | None, setpoint_c: Array, conditions: Conditions) -> None:
        """One quarter hour, the `step`-th since 1970. No supply setpoint means no heat."""
        setpoint_c = self.model.setpoints_c(setpoint_c)
        if self._needs_minutes or not self._thermostats.are_as_stated:
            self._by_the_minute(step, supply_setpoint_c, setpoint_c, conditions, None)
            return
        supply_c = NO_HEAT_C if supply_setpoint_c is None else supply_setpoint_c
        duration_s = MINUTE_S if self._on_off.any() else STEP_S
        for _ in range(round(STEP_S / duration_s)):
            self._run(Actuation(supply_c, setpoint_c, self._switched(setpoint_c)), conditions, None, duration_s)
        self.memory["supply_c"] = np.array(self._idle_supply_c() if supply_setpoint_c is None else supply_c)
        self.memory["is_pumping"] = np.array(float(supply_setpoint_c is not None))
        self.memory["opening"] = self.model.water(
            self.memory["state"], Actuation(supply_c, setpoint_c, self._switched(setpoint_c))
        ).opening

    def water(self) -> tuple[Array, Array]:
        """Each circuit's return temperature, and its flow in kg/s."""
        memory, layout = self.memory, self.model.layout
        supply_c = memory["supply_c"] * memory.get("is_pumping", 1)
        actuation = Actuation(supply_c, np.zeros(len(layout.zones)), memory.get("lift", memory["opening"]))
        return_c, flow_kg_s = self.model.return_and_flow(memory["state"], actuation)
        return np.where(supply_c > 0, return_c, self._idle_supply_c()), flow_kg_s * (supply_c > 0)

    def sense(self, step: int, temperature_c: Array) -> Array:
        """What thermometers show: the zones' first, then any others."""
        errors_k = self.felt_c - self.air_c + self._thermostats.sensor_errors_k(self.memory)
        return temperature_c + np.pad(errors_k, (0, len(temperature_c) - len(errors_k)))

    def _by_the_minute(
        self,
        step: int,
        supply_setpoint_c: Array | None,
        setpoint_c: Array,
        conditions: Conditions,
        gain_w: Array | None,
    ) -> None:
        for into_step_s in np.arange(0, STEP_S, MINUTE_S).tolist():
            self._now_s = step * STEP_S + into_step_s
            felt_c = self._thermostats.felt_setpoints(self.memory, setpoint_c, into_step_s)
            self._minute(supply_setpoint_c, felt_c, conditions, gain_w)

    def _minute(
        self, supply_setpoint_c: Array | None, setpoint_c: Array, conditions: Conditions, gain_w: Array | None
    ) -> None:
        memory, layout = self.memory, self.model.layout
        aim_c = self._left_for_heating_c(supply_setpoint_c, float(conditions.outdoor_c[0]))
        memory["is_pumping"] = (aim_c > NO_HEAT_C).astype(float)
        self._move_supply(np.where(memory["is_pumping"], aim_c, self._idle_supply_c()))
        command = self.model.water(memory["state"], Actuation(0, setpoint_c, self._switched(setpoint_c))).opening
        lift = self._move_stems(self._thermostats.stem_positions(memory, command, self._now_s, MINUTE_S))
        memory["lift"] = lift

        def trial(supply_c: Array) -> Rollout:
            actuation = Actuation(supply_c * memory["is_pumping"], setpoint_c, lift)
            return self.model.rollout(memory["state"], self.model.inputs(actuation, conditions, gain_w), MINUTE_S)

        memory["supply_c"] = plant_room.within_capacity_c(self._site, memory["supply_c"], trial)
        arriving_c = self._through_pipes(memory["supply_c"] * memory["is_pumping"], setpoint_c, lift, conditions)
        integral = memory["state"][layout.integral]
        self._run(Actuation(arriving_c, setpoint_c, lift), conditions, gain_w, MINUTE_S)
        # The thermostat integrates its own command; it knows nothing of the stem.
        tracking = 1 - np.exp(-MINUTE_S / self.model.parameters["valve_integral_time_s"][layout.integral_zone])
        memory["state"][layout.integral] = integral + tracking * (command[layout.integral_zone] - integral)

    def _left_for_heating_c(self, supply_setpoint_c: Array | None, outdoor_c: float) -> Array:
        """In this minute, of which the tank takes its part."""
        tank, plant = self._site.hot_water, self._site.plant_room
        aim_c = np.full(len(plant.circuits), NO_HEAT_C) if supply_setpoint_c is None else supply_setpoint_c
        if tank and plant_room.is_charging(self._site, self._now_s):
            source, heat_j = plant.circuits[0].sources[-1], tank.charge_w * MINUTE_S
            bought_j = plant_room.bought_for(plant.source(source), heat_j, tank.supply_c, outdoor_c)
            self.memory["hot_water_j"][[0, 1 + source]] += heat_j, bought_j
        return plant_room.kept_c(aim_c, self.heating_share(self._now_s, outdoor_c))

    def _move_supply(self, aim_c: Array) -> None:
        left = np.exp(-MINUTE_S / self.supply_lag_s) if self.supply_lag_s else 0.0
        self.memory["supply_c"] = np.array(aim_c + left * (self.memory["supply_c"] - aim_c))

    def _move_stems(self, command: Array) -> Array:
        """Returns the lift that passes water."""
        self.memory["opening"] = command
        return command

    def _through_pipes(self, supply_c: Array, setpoint_c: Array, lift: Array, conditions: Conditions) -> Array:
        """The temperatures that reach the emitters in this minute."""
        return supply_c

    def _run(self, actuation: Actuation, conditions: Conditions, gain_w: Array | None, duration_s: float) -> None:
        inputs = self.model.inputs(actuation, conditions, gain_w)
        parts = 1 if duration_s <= MINUTE_S else round(duration_s / 100)  # finer than the controller integrates
        run = self.model.rollout(self.memory["state"], np.repeat(inputs, parts, axis=0), duration_s / parts)
        self.memory["state"] = run.states[-1]
        self.memory["totals_j"] += duration_s * np.array([run.heat_w.mean(), run.fuel_w.mean()])
        self.memory["bought_j"] += duration_s * run.bought_w.mean(axis=0)
        self.memory["warm_return_j_k"] += duration_s * run.warm_return_w_k.mean(axis=0)

    def _switched(self, setpoint_c: Array) -> Array:
        """The on/off valves' positions; NaN for the others."""
        was_on = self.memory["opening"] > 0.5
        is_on = setpoint_c - self.felt_c > np.where(was_on, -1, 1) * self._hysteresis_k / 2
        self.memory["opening"] = np.where(self._on_off, is_on, self.memory["opening"])
        return np.where(self._on_off, is_on, np.nan)

    def _idle_supply_c(self) -> Array:
        layout, coolest_c = self.model.layout, np.full(self.model.layout.circuits, np.inf)
        np.minimum.at(coolest_c, layout.radiator_circuit, self.memory["state"][layout.water])
        return coolest_c
