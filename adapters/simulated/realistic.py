"""A building that differs from its site file in the ways that real ones do."""

from dataclasses import replace

import numpy as np

from adapters.simulated import plant_room
from adapters.simulated.building import MINUTE_S, ExactBuilding
from service.core.timegrid import STEP_S, STEPS_PER_DAY
from service.core.types import Array
from service.model.parameters import Parameters, nominal_parameters
from service.model.signals import Actuation, Conditions
from service.simulation.devices import Devices
from service.site.schema import Site

SCATTER = 0.2  # each of these parameters is off by up to this share, uniformly and on its own
SCATTERED = (
    "zone_capacity_j_k",
    "infiltration_w_k",
    "wall_resistance_m2k_w",
    "wall_capacity_j_k",
    "wall_absorptance",
    "window_conductance_w_k",
    "window_aperture_m2",
    "radiator_nominal_w",
    "radiator_metal_j_k",
    "radiator_water_j_k",
    "radiator_transfer_w_k",
    "kv_m3_h",
    "kv_fixed_m3_h",
    "pump_head_m",
    "pump_curvature",
    "valve_gain_per_k",
    "valve_integral_time_s",
    "pipe_loss_w_k",
)
VALVE_SHAPES = (1.5, 2.5)  # half open passes 29 to 40 % of the flow coefficient
VALVE_DEAD_BAND = 0.02  # the stem ignores a smaller change
VALVE_DEAD_TRAVEL = 0.03  # and passes nothing below this
PIPE_LOSS_W_K_PER_W = 0.001  # for each nominal watt of radiator: about 5 % of the design load
PIPE_AMBIENT_C = 15.0
HEAD_SETTINGS_K = (-0.5, 1.0)  # from the stated one, where people in measured rooms or their like set them
FROSTY_C = (-4, 6)
DEFROST_MINUTES = range(20, 25)  # of each hour then, a heat pump gives nothing
DAILY_ATTENDANCE = (0.5, 1.5)  # times the scheduled gain, for each zone and day
STRAY_GAIN_W_M2 = 1.0  # mean; it wanders by as much
STRAY_MEMORY_S = 7200.0
SENSOR_NOISE_K = 0.05
SENSOR_RESOLUTION_K = 0.1


def scattered_parameters(site: Site, seed: int) -> Parameters:
    parameters, random = nominal_parameters(site), np.random.default_rng([seed, 0])
    factors = {name: random.uniform(1 - SCATTER, 1 + SCATTER, len(parameters[name])) for name in SCATTERED}
    parameters = parameters.scaled(**factors)
    by_hand = [not z.controlled and (z.has_sensor or name in site.represented_zones) for name, z in site.zones.items()]
    parameters["valve_setpoint_c"][:] += by_hand * random.uniform(*HEAD_SETTINGS_K, len(by_hand))
    return parameters


class RealisticBuilding(ExactBuilding):
    """Its chance events depend on the seed and the time alone, so every controller meets the same ones."""

    curve_damping_s = 6 * 3600.0
    supply_lag_s = 300.0

    def __init__(self, site: Site, seed: int, devices: Devices | None = None) -> None:
        self._seed = seed
        shapes = self._random(1).uniform(*VALVE_SHAPES, len(site.zones))
        super().__init__(site, scattered_parameters(site, seed).scaled(valve_shape=shapes), devices)
        self._area_m2 = np.array([zone.floor_area_m2 for zone in site.zones.values()])
        layout, plant = self.model.layout, site.plant_room
        self.pipe_w_k = PIPE_LOSS_W_K_PER_W * np.bincount(
            layout.radiator_circuit, [r.nominal_w for r in layout.radiators]
        )
        self._defrosts = np.array([plant.source(circuit.sources[0]).kind == "heat-pump" for circuit in plant.circuits])

    def start(self, air_c: Array, outdoor_c: float, supply_c: Array) -> None:
        super().start(air_c, outdoor_c, supply_c)
        self.memory["stray"] = np.zeros(len(air_c))

    def disturb(self, step: int, conditions: Conditions) -> tuple[Conditions, Array]:
        attendance = self._random(2, step // STEPS_PER_DAY).uniform(*DAILY_ATTENDANCE, len(self._area_m2))
        return replace(conditions, occupancy=conditions.occupancy * attendance), self._stray_gain_w(step)

    def heating_share(self, now_s: float, outdoor_c: float) -> Array:
        is_defrosting = FROSTY_C[0] < outdoor_c < FROSTY_C[1] and now_s // MINUTE_S % 60 in DEFROST_MINUTES
        return np.where(self._defrosts & is_defrosting, 0.0, super().heating_share(now_s, outdoor_c))

    def advance(self, step: int, supply_setpoint_c: Array | None, setpoint_c: Array, conditions: Conditions) -> None:
        self._by_the_minute(
            step, supply_setpoint_c, self.model.setpoints_c(setpoint_c), *self.disturb(step, conditions)
        )

    def sense(self, step: int, temperature_c: Array) -> Array:
        noisy_c = super().sense(step, temperature_c) + self._random(3, step).normal(
            0, SENSOR_NOISE_K, len(temperature_c)
        )
        return np.round(np.round(noisy_c / SENSOR_RESOLUTION_K) * SENSOR_RESOLUTION_K, 6)

    def _move_stems(self, command: Array) -> Array:
        moves = (np.abs(command - self.memory["opening"]) > VALVE_DEAD_BAND) | (np.abs(command - 0.5) > 0.495)
        self.memory["opening"] = np.where(moves, command, self.memory["opening"])
        return np.maximum(self.memory["opening"] - VALVE_DEAD_TRAVEL, 0) / (1 - VALVE_DEAD_TRAVEL)

    def _through_pipes(self, supply_c: Array, setpoint_c: Array, lift: Array, conditions: Conditions) -> Array:
        site, memory = self.model.site, self.memory
        flow_kg_s = self.model.water(memory["state"], Actuation(0, setpoint_c, lift)).circuit_flow_kg_s
        flow_w_k = np.maximum(flow_kg_s * site.physics.water_specific_heat_j_kgk, 1e-6)
        lost_k = np.maximum(supply_c - PIPE_AMBIENT_C, 0) * (1 - np.exp(-self.pipe_w_k / flow_w_k))
        for circuit, lost_j in zip(site.plant_room.circuits, (lost_k * flow_w_k * MINUTE_S).tolist(), strict=True):
            source, outdoor_c = circuit.sources[0], float(conditions.outdoor_c[0])
            bought_j = plant_room.bought_for(site.plant_room.source(source), lost_j, float(supply_c.max()), outdoor_c)
            memory["totals_j"] += lost_j, bought_j
            memory["bought_j"][source] += bought_j
        return supply_c - lost_k

    def _stray_gain_w(self, step: int) -> Array:
        kept = np.exp(-STEP_S / STRAY_MEMORY_S)
        fresh = self._random(4, step).normal(size=len(self._area_m2))
        self.memory["stray"] = kept * self.memory["stray"] + np.sqrt(1 - kept**2) * fresh
        gain_w: Array = STRAY_GAIN_W_M2 * self._area_m2 * np.maximum(1 + self.memory["stray"], 0)
        return gain_w

    def _random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, *(number % 2**32 for number in stream)])
