"""The building's differential equations, assembled from their parts."""

from dataclasses import dataclass
from typing import Literal

import casadi as ca
import numpy as np

from service.model import hydraulics, sources, valve
from service.model.envelope import envelope_heat
from service.model.layout import Layout
from service.model.parameters import Parameters
from service.model.radiator import Exchange, Radiators
from service.model.signals import AGILITY, EXTRA_SHARE, TRIMS, USUAL_W
from service.model.symbolic import Symbols, pick, sum_by
from service.site.schema import Site

Hydraulics = Literal["network", "nominal"]
Valves = Literal["controlled", "open"]


@dataclass(frozen=True)
class Circulation:
    opening: ca.SX  # by zone
    pump_share: ca.SX  # by circuit
    flow_kg_s: ca.SX  # by radiator


class Equations:
    """Expressions in three symbolic vectors: `state`, `inputs` and `parameters`."""

    def __init__(self, site: Site, layout: Layout, parameters: Parameters, network: Hydraulics, valves: Valves) -> None:
        self.site, self.layout, self._network, self._valves = site, layout, network, valves
        zones = len(layout.zones)
        sizes = {
            "supply_c": layout.circuits,
            "setpoint_c": zones,
            "held": zones,  # 1 where `opening` replaces the thermostat
            "opening": zones,
            "outdoor_c": 1,
            "occupancy": zones,
            "gain_w": zones,
            "trim": len(TRIMS) * zones,
            "sun_w_m2": len(layout.faces),
            "routine": len(parameters["routine_gain_w_m2"]),
        }
        edges = np.cumsum([0, *sizes.values()]).tolist()
        self.input_slices = dict(zip(sizes, map(slice, edges, edges[1:]), strict=True))
        self.state = ca.SX.sym("x", layout.states)
        self.inputs = ca.SX.sym("u", edges[-1])
        self.parameters = ca.SX.sym("p", len(parameters.values))
        self.u: Symbols = {name: pick(self.inputs, part) for name, part in self.input_slices.items()}
        self.p: Symbols = {name: pick(self.parameters, part) for name, part in parameters.slices.items()}
        self.trim: list[ca.SX] = ca.vertsplit(self.u["trim"], zones)  # by row of TRIMS
        envelope = envelope_heat(site, layout, self.p, self.state, self.u)
        self._envelope = ca.Function("envelope", self.arguments, envelope)

    @property
    def arguments(self) -> list[ca.SX]:
        return [self.state, self.inputs, self.parameters]

    def circulation(self, state: ca.SX, pump_share: ca.SX | None = None) -> Circulation:
        """Given a `pump_share`, branches no longer see each other, and Jacobians stay sparse."""
        opening = self._openings(state)
        fraction = pick(valve.kv_fraction(opening, self.p["valve_shape"]), self.layout.radiator_zone)
        if self._network == "nominal":
            return Circulation(opening, ca.SX.ones(self.layout.circuits), fraction * self.p["nominal_flow_kg_s"])
        conductances = hydraulics.branch_conductances(self.p, fraction, self.site.physics.water_density_kg_m3)
        share = self.pump_shares(conductances) if pump_share is None else pump_share
        return Circulation(opening, share, self.flows_kg_s(conductances, share))

    def pump_shares(self, conductances: ca.SX) -> ca.SX:
        pumps, density = [each.pump for each in self.site.plant_room.circuits], self.site.physics.water_density_kg_m3
        return hydraulics.pump_shares(pumps, self.p, self.by_circuit(conductances), density)

    def flows_kg_s(self, conductances: ca.SX, pump_share: ca.SX) -> ca.SX:
        root_pressure = pump_share * hydraulics.full_root_pressure(self.p, self.site.physics.water_density_kg_m3)
        return conductances * pick(root_pressure, self.layout.radiator_circuit)

    def radiators(self, state: ca.SX, circulation: Circulation) -> Radiators:
        return Radiators(
            self.p,
            ca.DM([radiator.nominal_difference_k for radiator in self.layout.radiators]),
            pick(self.u["supply_c"], self.layout.radiator_circuit),
            circulation.flow_kg_s * self.site.physics.water_specific_heat_j_kgk,
            pick(state, self.layout.radiator_zone),
        )

    def radiator_state(self, state: ca.SX) -> tuple[ca.SX, ca.SX]:
        return pick(state, self.layout.metal), pick(state, self.layout.water)

    def rates_with(self, state: ca.SX, circulation: Circulation, exchange: Exchange) -> ca.SX:
        to_air, to_walls, to_floors = self._envelope(state, self.inputs, self.parameters)
        agility, extra_share, usual_w = (self.trim[row] for row in (AGILITY, EXTRA_SHARE, USUAL_W))
        emitted_w = self.by_zone(exchange.emitted)
        to_air += self.from_pipes_w()
        to_air += emitted_w + extra_share * (emitted_w - usual_w)
        return ca.vertcat(
            to_air * (1 + agility) / self.p["zone_capacity_j_k"],
            to_walls / self.p["wall_capacity_j_k"],
            (exchange.transferred - exchange.emitted + to_floors) / self.p["radiator_metal_j_k"],
            (exchange.brought - exchange.transferred) / self.p["radiator_water_j_k"],
            valve.integral_rates(self.layout, self.p, state, circulation.opening),
        )

    def rates(self, pump_share: ca.SX | None = None) -> tuple[ca.SX, Exchange]:
        """d(state)/dt, and the radiators' heat flows in it."""
        circulation = self.circulation(self.state, pump_share)
        exchange = self.radiators(self.state, circulation).exchange(*self.radiator_state(self.state))
        return self.rates_with(self.state, circulation, exchange), exchange

    def envelope_rates(self) -> ca.SX:
        """Of the air and the walls, while no water flows."""
        return pick(self.rates(ca.SX.zeros(self.layout.circuits))[0], slice(0, self.layout.wall.stop))

    def load(self, emitters_w: ca.SX, flow_kg_s: ca.SX) -> sources.Load:
        """From each circuit's totals."""
        flow_w_k = flow_kg_s * self.site.physics.water_specific_heat_j_kgk
        return sources.Load(emitters_w, self._pipe_loss_w(), flow_w_k, self.u["supply_c"])

    def generation(self, load: sources.Load) -> sources.Generation:
        return sources.generation(self.site.plant_room, load, self.u["outdoor_c"])

    def water_readings(self) -> ca.SX:
        """Each circuit's return temperature, and then its flow."""
        flow_kg_s = self.by_circuit(self.circulation(self.state).flow_kg_s)
        return ca.vertcat(self.load(self.by_circuit(self.rates()[1].brought), flow_kg_s).return_c, flow_kg_s)

    def means(self, circulation: Circulation, brought_w: ca.SX) -> dict[str, ca.SX]:
        """What a Rollout averages over each step, by its names there."""
        load = self.load(self.by_circuit(brought_w), self.by_circuit(circulation.flow_kg_s))
        generation = self.generation(load)
        return {
            "opening": circulation.opening,
            "flow_kg_s": self.by_zone(circulation.flow_kg_s),
            "circuit_heat_w": load.emitters_w + load.pipes_w,
            "source_heat_w": generation.heat_w,
            "bought_w": generation.bought_w,
            "overload_w": generation.overload_w,
            "warm_return_w_k": generation.warm_return_w_k,
        }

    def by_circuit(self, by_radiator: ca.SX) -> ca.SX:
        return sum_by(by_radiator, self.layout.radiator_circuit, self.layout.circuits)

    def by_zone(self, by_radiator: ca.SX) -> ca.SX:
        return sum_by(by_radiator, self.layout.radiator_zone, len(self.layout.zones))

    def _pipe_loss_w(self) -> ca.SX:
        has_pipes = ca.DM([circuit.settings.pipe_loss_w_k > 0 for circuit in self.site.plant_room.circuits])
        return sources.pipe_loss_w(has_pipes * self.p["pipe_loss_w_k"], self.u["supply_c"])

    def from_pipes_w(self) -> ca.SX:
        """By zone. What stays indoors is shared among a circuit's rooms by their floor area."""
        area_m2 = np.array([zone.floor_area_m2 for zone in self.site.zones.values()])
        shares = np.zeros((len(area_m2), self.layout.circuits))
        for circuit in self.site.plant_room.circuits:
            own = list(circuit.zones)
            shares[own, circuit.index] = circuit.settings.pipe_indoor_share * area_m2[own] / area_m2[own].sum()
        return ca.mtimes(ca.sparsify(ca.DM(shares)), self._pipe_loss_w())

    def _openings(self, state: ca.SX) -> ca.SX:
        opening = valve.thermostat_openings(self.site, self.layout, self.p, state, self.u["setpoint_c"], self.trim)
        if self._valves == "open":
            for zone in self.layout.controlled.tolist():
                opening[zone] = 1
        return self.u["held"] * self.u["opening"] + (1 - self.u["held"]) * opening
