"""The model's equations at rest: what each zone needs, and what the water can bring it."""

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import spsolve

from service.core.types import Array
from service.model import hydraulics, valve
from service.model.model import Model
from service.model.radiator import Radiators
from service.model.routine import routine_hours
from service.model.signals import NO_HEAT_C, Actuation, Conditions
from service.model.symbolic import Compiled, pick
from service.site.schema import Site

HOTTEST_C = 130.0
_HALVINGS = 13


def bisect(is_enough: Callable[[Array], NDArray[np.bool_]], low: Array, high: Array) -> Array:
    """The least value that is enough, for each entry at once; `high` where none is."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = is_enough(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


@dataclass(frozen=True)
class Balance:
    """At the coolest supply that satisfies every judged zone, the others throttling to what they need."""

    supply_c: float
    pump_share: float
    need_c: Array  # by zone, as the next
    flow_share: Array


class SteadyState:
    """`flow` and `size` are factors, by zone, on its branches' conductance and on its radiators."""

    def __init__(self, model: Model, outdoor_c: float) -> None:
        site, layout = model.site, model.layout
        self._model, self._zones = model, len(layout.zones)
        heated = np.array([bool(zone.radiators) for zone in site.zones.values()])
        self._has_valve = np.array([zone.valve is not None for zone in site.zones.values()])
        self.judged = np.isin(np.arange(self._zones), layout.controlled) if site.controlled_zones else heated
        self.air_c = _targets_c(site)
        self.demand_w = np.maximum(_demand_w(model, heated, self.air_c, outdoor_c), 0)
        self._radiators = _compile_radiators(model)

    def balance(self, flow: Array, size: Array) -> Balance:
        # More pump pressure allows cooler water, which opens the valves, which takes the pressure away again.
        share = bisect(lambda guess: guess >= self._share_left(float(guess), flow, size), np.array(0.0), np.array(1.0))
        need_c = self.need_c(float(share), flow, size)
        flow_kg_s = self._evaluate(0, 0, float(share), 1, flow, size)[2]
        rated_kg_s = self._by_zone(self._model.parameters["nominal_flow_kg_s"])
        flow_share = self._by_zone(flow_kg_s) / np.maximum(rated_kg_s, 1e-9)
        return Balance(float(need_c[self.judged].max()), float(share), need_c, flow_share)

    def need_c(self, pump_share: float, flow: Array, size: Array) -> Array:
        wide_open, hottest_c = np.ones(self._zones), np.full(self._zones, HOTTEST_C)
        return bisect(
            lambda supply_c: self.output_w(supply_c, pump_share, wide_open, flow, size) >= self.demand_w,
            self.air_c,
            hottest_c,
        )

    def output_w(self, supply_c: float | Array, pump_share: float, opening: Array, flow: Array, size: Array) -> Array:
        """By zone: where the water brings just what the metal gives off."""
        zone = self._model.layout.radiator_zone
        rest = (supply_c, pump_share, opening, flow, size)
        hottest_c = np.maximum(supply_c, self.air_c)[zone]
        metal_c = bisect(lambda metal_c: self._evaluate(metal_c, *rest)[0] <= 0, self.air_c[zone], hottest_c)
        return self._by_zone(self._evaluate(metal_c, *rest)[1])

    def _share_left(self, pump_share: float, flow: Array, size: Array) -> float:
        supply_c = float(self.need_c(pump_share, flow, size)[self.judged].max())
        opening = bisect(
            lambda opening: self.output_w(supply_c, pump_share, opening, flow, size) >= self.demand_w,
            np.where(self._has_valve, 0.0, 1.0),
            np.ones(self._zones),
        )
        return float(self._evaluate(0, supply_c, pump_share, opening, flow, size)[3][0])

    def _evaluate(self, metal_c: float | Array, *rest: float | Array) -> list[Array]:
        return list(self._radiators(metal_c, *rest, self.air_c, self._model.parameters.values))

    def _by_zone(self, by_radiator: Array) -> Array:
        return np.bincount(self._model.layout.radiator_zone, by_radiator, self._zones).astype(float)


def _targets_c(site: Site) -> Array:
    """The occupied lower bound; under a thermostatic head, no more than the middle of its own band."""
    targets = []
    for zone in site.zones.values():
        low_c = site.comfort.schedules[zone.schedule or site.comfort.default].occupied_c[0]
        head = zone.valve if not zone.controlled else None
        targets.append(min(low_c, head.setpoint_c - head.band_k / 2) if head else low_c)
    return np.array(targets)


def _demand_w(model: Model, heated: NDArray[np.bool_], air_c: Array, outdoor_c: float) -> Array:
    """Walls and unheated zones settle in one Newton step, as the envelope is linear."""
    equations, layout = model.equations, model.layout
    rates = equations.envelope_rates()
    evaluate = ca.Function("rest", equations.arguments, [rates, ca.jacobian(rates, equations.state)])
    hours = len(routine_hours(model.site))  # a calibrated routine counts with its mean
    dull = Conditions(np.array([outdoor_c]), np.zeros((1, 1)), np.zeros((1, 1)), np.ones((1, hours)) / max(hours, 1))
    arguments = (model.inputs(Actuation(NO_HEAT_C, air_c), dull)[0], model.parameters.values)
    state = model.initial_state(air_c, outdoor_c)
    free = np.flatnonzero(np.concatenate([~heated, np.full(len(model.site.walls), True)]))
    rate, jacobian = evaluate(state, *arguments)
    state[free] -= spsolve(jacobian.sparse()[free][:, free], rate.full()[free, 0])
    falling_k_s: Array = -evaluate(state, *arguments)[0].full()[layout.air, 0]
    return falling_k_s * model.parameters["zone_capacity_j_k"] * heated


def _compile_radiators(model: Model) -> Compiled:
    """Gives the heat brought less the heat emitted, the heat emitted, the flows and the pump's share."""
    equations, zone, physics = model.equations, model.layout.radiator_zone, model.site.physics
    metal_c, share, p = ca.SX.sym("metal", len(zone)), ca.SX.sym("share"), equations.p
    by_zone = [ca.SX.sym(name, len(model.layout.zones)) for name in ("supply", "opening", "flow", "size", "air")]
    supply_c, _, flow, size, air_c = (pick(symbol, zone) for symbol in by_zone)
    fraction = pick(valve.kv_fraction(by_zone[1], p["valve_shape"]), zone)
    conductances = flow * hydraulics.branch_conductances(p, fraction, physics.water_density_kg_m3)
    flow_kg_s = equations.flows_kg_s(conductances, share)
    sized = p | {name: size * p[name] for name in ("radiator_nominal_w", "radiator_transfer_w_k")}
    rated_k = ca.DM([radiator.nominal_difference_k for radiator in model.layout.radiators])
    radiators = Radiators(sized, rated_k, supply_c, flow_kg_s * physics.water_specific_heat_j_kgk, air_c)
    emitted = radiators.exchange(metal_c, metal_c).emitted
    brought = radiators.exchange(metal_c, metal_c + emitted / sized["radiator_transfer_w_k"]).brought
    left = equations.pump_shares(conductances)
    inputs = [metal_c, by_zone[0], share, *by_zone[1:], equations.parameters]
    return Compiled(inputs, [brought - emitted, emitted, flow_kg_s, left])
