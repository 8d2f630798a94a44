"""The circuits at rest: what the water can bring each zone, and how hot it must be.

A *feed* is one zone's emitters on one circuit. A zone on several circuits shares its demand among its feeds by their
nominal output.
"""

from collections.abc import Callable
from dataclasses import dataclass

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from service.core.types import Array
from service.insight.comfort import TOLERANCE_K
from service.insight.demand import Demand, demand
from service.model import hydraulics, valve
from service.model.model import Model
from service.model.radiator import Radiators
from service.model.sources import PIPE_AMBIENT_C
from service.model.symbolic import Compiled, pick

HOTTEST_C = 130.0
_HALVINGS = 13
_SCANNED_SHARES = np.linspace(0.6, 1, 9)  # proportional pressure starts from √½, less the loss in shared pipes


def bisect(is_enough: Callable[[Array], NDArray[np.bool_]], low: Array, high: Array) -> Array:
    """The least value that is enough, for each entry at once; `high` where none is."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = is_enough(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


@dataclass(frozen=True)
class Balance:
    """At the coolest supplies that satisfy every judged feed, the others throttling to what they need."""

    supply_c: Array  # by circuit, as the next
    pump_share: Array
    need_c: Array  # by feed, as the next
    flow_share: Array


class SteadyState:
    """Arrays go by feed, but a pump's share by circuit. `flow` and `size` are factors on conductances and emitters."""

    def __init__(self, model: Model, outdoor_c: float) -> None:
        site, layout, self._model = model.site, model.layout, model
        pairs = np.column_stack([layout.radiator_zone, layout.radiator_circuit])
        feeds, feed = np.unique(pairs, axis=0, return_inverse=True)
        self.zone, self.circuit, self.emitter_feed = feeds[:, 0], feeds[:, 1], feed.ravel()
        self._on = self.circuit == np.arange(layout.circuits)[:, None]  # circuits × feeds
        protected = np.isin(layout.zones, site.protected_zones)[self.zone]
        self.judged = protected | ~(self._on & protected).any(axis=1)[self.circuit]
        wanted, nominal_w = demand(model, outdoor_c), self._by_feed(model.parameters["radiator_nominal_w"])
        self.air_c, self.most_opening = wanted.air_c[self.zone], wanted.most_opening[self.zone]
        self.demand_w = wanted.heat_w[self.zone] * nominal_w / np.bincount(self.zone, nominal_w)[self.zone]
        low_c = np.array([site.schedule_of(name).occupied_c[0] for name in site.zones])
        self.is_held_down = self.air_c < low_c[self.zone] - TOLERANCE_K  # by a thermostat that we cannot write
        self._has_valve = np.array([zone.valve is not None for zone in site.zones.values()])[self.zone]
        self._pipes_w_k = self._indoor_pipes_w_k()
        self._emitters = _compile_emitters(model, self.emitter_feed, wanted)

    def balance(self, flow: Array, size: Array) -> Balance:
        share = self._pump_shares(flow, size)
        need_c = self.need_c(share, flow, size)
        flow_kg_s = self._by_feed(self._evaluate(0, 0, share, 1, flow, size)[2])
        rated_kg_s = self._by_feed(self._model.parameters["nominal_flow_kg_s"])
        return Balance(self._hottest_c(need_c), share, need_c, flow_kg_s / np.maximum(rated_kg_s, 1e-9))

    def need_c(self, pump_share: Array, flow: Array, size: Array) -> Array:
        return bisect(
            lambda supply_c: self.is_warm(supply_c, pump_share, self.most_opening, flow, size),
            self.air_c,
            np.full(len(self.zone), HOTTEST_C),
        )

    def is_warm(
        self, supply_c: Array, pump_share: Array, opening: Array, flow: Array, size: Array
    ) -> NDArray[np.bool_]:
        """The emitters settle where the water brings just what they give off. Pipes add what stays indoors."""
        feed, rest = self.emitter_feed, (supply_c, pump_share, opening, flow, size)
        hottest_c = np.maximum(supply_c, self.air_c)[feed]
        metal_c = bisect(lambda metal_c: self._evaluate(metal_c, *rest)[0] <= 0, self.air_c[feed], hottest_c)
        pipes_w = self._pipes_w_k * np.maximum(supply_c - PIPE_AMBIENT_C, 0)
        return np.asarray(self._by_feed(self._evaluate(metal_c, *rest)[1]) + pipes_w >= self.demand_w)

    def _pump_shares(self, flow: Array, size: Array) -> Array:
        """More pressure allows cooler water, which opens the valves. At a fixed speed the pressure then falls.

        Under proportional pressure it rises further, so several shares may hold. The lowest is the one to count on.
        """
        circuits = self._model.site.plant_room.circuits
        low, high = np.zeros(len(circuits)), np.ones(len(circuits))
        is_sought = np.array([each.pump.mode == "proportional-pressure" for each in circuits])
        for share in _SCANNED_SHARES:
            if is_sought.any():
                holds = share >= self._shares_left(np.full(len(circuits), share), flow, size)
                low[is_sought & ~holds], high[is_sought & holds] = share, share
                is_sought &= ~holds
        return bisect(lambda guess: guess >= self._shares_left(guess, flow, size), low, high)

    def _shares_left(self, pump_share: Array, flow: Array, size: Array) -> Array:
        supply_c = self._hottest_c(self.need_c(pump_share, flow, size))[self.circuit]
        opening = bisect(
            lambda opening: self.is_warm(supply_c, pump_share, opening, flow, size),
            np.where(self._has_valve, 0.0, 1.0),
            np.where(self.judged, self.most_opening, 1.0),
        )
        return self._evaluate(0, supply_c, pump_share, opening, flow, size)[3].copy()

    def _hottest_c(self, need_c: Array) -> Array:
        return np.asarray(np.where(self._on & self.judged, need_c, 0).max(axis=1))

    def _indoor_pipes_w_k(self) -> Array:
        """Shared by floor area, as in the model."""
        site = self._model.site
        area_m2 = np.array([zone.floor_area_m2 for zone in site.zones.values()])[self.zone]
        indoor = [c.settings.pipe_indoor_share * (c.settings.pipe_loss_w_k > 0) for c in site.plant_room.circuits]
        per_m2 = self._model.parameters["pipe_loss_w_k"] * indoor / np.bincount(self.circuit, area_m2)
        return np.asarray(per_m2[self.circuit] * area_m2)

    def _evaluate(self, metal_c: float | Array, *rest: float | Array) -> list[Array]:
        return list(self._emitters(metal_c, *rest, self._model.parameters.values))

    def _by_feed(self, by_emitter: Array) -> Array:
        return np.bincount(self.emitter_feed, by_emitter).astype(float)


def _compile_emitters(model: Model, feed: NDArray[np.intp], wanted: Demand) -> Compiled:
    """Gives the heat brought less the heat given off, the heat into the room, the flows and the pumps' shares."""
    equations, layout, physics = model.equations, model.layout, model.site.physics
    metal_c, share, p = ca.SX.sym("metal", len(feed)), ca.SX.sym("share", layout.circuits), equations.p
    by_feed = [ca.SX.sym(name, int(feed.max()) + 1) for name in ("supply", "opening", "flow", "size")]
    supply_c, opening, flow, size = (pick(symbol, feed) for symbol in by_feed)
    fraction = valve.kv_fraction(opening, pick(p["valve_shape"], layout.radiator_zone))
    conductances = flow * hydraulics.branch_conductances(p, fraction, physics.water_density_kg_m3)
    flow_kg_s = equations.flows_kg_s(conductances, share)
    sized = p | {name: size * p[name] for name in ("radiator_nominal_w", "radiator_transfer_w_k")}
    rated_k = ca.DM([radiator.nominal_difference_k for radiator in layout.radiators])
    air_c = ca.DM(wanted.air_c[layout.radiator_zone])
    radiators = Radiators(sized, rated_k, supply_c, flow_kg_s * physics.water_specific_heat_j_kgk, air_c)
    emitted = radiators.exchange(metal_c, metal_c).emitted
    given = emitted + ca.DM(wanted.below_w_k) * (metal_c - ca.DM(wanted.slab_c))
    brought = radiators.exchange(metal_c, metal_c + given / sized["radiator_transfer_w_k"]).brought
    inputs = [metal_c, by_feed[0], share, *by_feed[1:], equations.parameters]
    return Compiled(inputs, [brought - given, emitted, flow_kg_s, ca.densify(equations.pump_shares(conductances))])
