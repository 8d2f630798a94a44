"""A building with three nodes in each wall, furniture, radiant heat, radiators in sections and lagging sensors.

It has the plain model's parameters, pipework and sources. Its walls let as much heat through in the end, and it holds
as much in all.
"""

import casadi as ca
import numpy as np

from service.core.types import Array
from service.model import valve
from service.model.envelope import air_heat, enclosing_area_m2, heated_floors, window_heat
from service.model.equations import Equations
from service.model.layout import face_of
from service.model.parameters import Parameters
from service.model.symbolic import pick
from service.site.envelope import OUTSIDE

SECTIONS = 4
FURNITURE_SHARE = 0.7  # of a room's capacity beyond that of its air
FURNITURE_LAG_S = 1800.0
ON_FURNITURE = 0.3  # of the emitters' radiation, and of the sun that the plain model gives straight to the air
RADIANT_SHARE = {"radiator": 0.3, "convector": 0.1, "air-heater": 0.0, "underfloor": 0.5}
SENSOR_LAG_S = 600.0


class DetailedEquations:
    """The plain model's wall is the middle node here, and its metal and water are the sections' means."""

    def __init__(self, plain: Equations) -> None:
        self._plain, self._site, layout = plain, plain.site, plain.layout
        self._layout, zones, walls, emitters = layout, len(layout.zones), len(plain.site.walls), len(layout.radiators)
        sizes = {"sensor": zones, "furniture": zones, "first_side": walls, "second_side": walls}
        sizes |= {"metal": SECTIONS * emitters, "water": SECTIONS * emitters}
        edges = np.cumsum([layout.states, *sizes.values()]).tolist()
        self.parts = dict(zip(sizes, map(slice, edges, edges[1:]), strict=True))
        self.state = ca.SX.sym("x", edges[-1])
        self._x = {name: pick(self.state, part) for name, part in self.parts.items()}
        # Indices of the plain state as the thermostats feel it, and of the water that leaves each emitter.
        self.felt: np.ndarray = np.r_[self.parts["sensor"], zones : layout.states]
        self.last_sections = slice(edges[-1] - emitters, edges[-1])
        furnished = [1 - 1 / zone.capacity_factor for zone in plain.site.zones.values()]
        self._furniture_j_k = FURNITURE_SHARE * ca.DM(furnished) * plain.p["zone_capacity_j_k"]
        self._air_j_k = plain.p["zone_capacity_j_k"] - self._furniture_j_k

    def settled(self, plain_state: Array, outdoor_c: float, parameters: Parameters) -> Array:
        layout = self._layout
        space_c = dict(zip(layout.zones, plain_state[layout.air], strict=True))
        space_c |= dict(zip(self._site.boundaries, parameters["boundary_c"], strict=True))
        beside_c = np.array([[space_c.get(name, outdoor_c) for name in wall.between] for wall in self._site.walls])
        sides_c = (beside_c.T + plain_state[layout.wall]) / 2
        sections_c = np.tile(plain_state[layout.metal], 2 * SECTIONS)
        return np.concatenate([plain_state, np.tile(plain_state[layout.air], 2), *sides_c, sections_c])

    def capacities_j_k(self) -> ca.SX:
        p, layout = self._plain.p, self._layout
        node_j_k, means = p["wall_capacity_j_k"] / 3, ca.SX(layout.states - layout.wall.stop + len(layout.zones), 1)
        sections = [ca.repmat(p[f"radiator_{part}_j_k"] / SECTIONS, SECTIONS) for part in ("metal", "water")]
        return ca.vertcat(self._air_j_k, node_j_k, means, self._furniture_j_k, node_j_k, node_j_k, *sections)

    def own_rates(self) -> ca.SX:
        """By which each node that is integrated explicitly settles, with its emitters at their nominal output."""
        p, layout = self._plain.p, self._layout
        rates, _ = self._envelope_rates(ca.SX(len(layout.radiators), 1))
        own = -ca.diag(ca.jacobian(rates, self.state)[:, : rates.numel()])
        differences_k = ca.DM([each.nominal_difference_k for each in layout.radiators])
        emitters_w_k = self._plain.by_zone(p["radiator_exponent"] * p["radiator_nominal_w"] / differences_k)
        return ca.vertcat(own, pick(own, layout.air) + emitters_w_k / self._air_j_k)

    def substep(self, duration_s: ca.SX) -> tuple[ca.SX, dict[str, ca.SX]]:
        """Backward Euler in the emitters and forward in the rest, with the same heat flows on both sides."""
        layout, plain = self._layout, self._plain
        circulation = plain.circulation(pick(self.state, self.felt))
        _, to_floors = self._envelope_rates(ca.SX(len(layout.radiators), 1))
        metal_c, water_c, brought_w, emitted_w = self._sections(circulation.flow_kg_s, to_floors, duration_s)
        rates, _ = self._envelope_rates(emitted_w)
        after = ca.vertcat(pick(self.state, slice(rates.numel())) + duration_s * rates, *metal_c, *water_c)
        after[layout.metal], after[layout.water] = sum(metal_c) / SECTIONS, sum(water_c) / SECTIONS
        if len(layout.integral_zone):
            after[layout.integral] += duration_s * valve.integral_rates(
                layout, plain.p, self.state, circulation.opening
            )
        return after, plain.means(circulation, brought_w)

    def _sections(
        self, flow_kg_s: ca.SX, to_floors: ca.SX, duration_s: ca.SX
    ) -> tuple[list[ca.SX], list[ca.SX], ca.SX, ca.SX]:
        """Each section's metal and water after the substep; and by emitter, the heat brought and emitted."""
        p, layout = self._plain.p, self._layout
        flow_w_k = flow_kg_s * self._site.physics.water_specific_heat_j_kgk
        air_c, transfer_w_k = pick(self.state, layout.radiator_zone), p["radiator_transfer_w_k"] / SECTIONS
        metal_w_k, water_w_k = (p[f"radiator_{part}_j_k"] / SECTIONS / duration_s for part in ("metal", "water"))
        difference_k = ca.DM([each.nominal_difference_k for each in layout.radiators])
        # Each section's new water is linear in the inlet: `fixed_c + share × inlet`.
        fixed_c, share, sections = ca.SX(len(layout.radiators), 1), 1, []
        for metal_c, water_c in zip(
            *(ca.vertsplit(self._x[part], len(layout.radiators)) for part in ("metal", "water")), strict=True
        ):
            excess = ca.fmax(metal_c - air_c, 0.01) / difference_k
            emission_w_k = p["radiator_nominal_w"] / SECTIONS / difference_k * excess ** (p["radiator_exponent"] - 1)
            held_w_k = metal_w_k + emission_w_k
            unfed_c = (metal_w_k * metal_c + emission_w_k * air_c + to_floors / SECTIONS) / held_w_k
            onward_w_k = 1 / (1 / transfer_w_k + 1 / held_w_k)
            total_w_k = water_w_k + flow_w_k + onward_w_k
            fixed_c = (water_w_k * water_c + flow_w_k * fixed_c + onward_w_k * unfed_c) / total_w_k
            share = share * flow_w_k / total_w_k
            sections.append((fixed_c, share, unfed_c, onward_w_k / held_w_k, emission_w_k))
        # A boiler cannot cool, so the water comes back at least as warm as it left.
        inlet_c = ca.fmax(pick(self._plain.u["supply_c"], layout.radiator_circuit), fixed_c / (1 - share))
        waters_c, metals_c, emitted_w = [], [], 0
        for fixed_c, share, unfed_c, pull, emission_w_k in sections:
            waters_c.append(fixed_c + share * inlet_c)
            metals_c.append(unfed_c + pull * (waters_c[-1] - unfed_c))
            emitted_w += emission_w_k * (metals_c[-1] - air_c)
        return metals_c, waters_c, flow_w_k * (inlet_c - waters_c[-1]), emitted_w

    def _envelope_rates(self, emitted_w: ca.SX) -> tuple[ca.SX, ca.SX]:
        """Of the state up to the sections, given each emitter's output; and the other heat into heated floors."""
        site, layout, plain, x = self._site, self._layout, self._plain, self._x
        air_c = pick(self.state, layout.air)
        conducted_w, sun_w, lit_w_m2 = window_heat(site, layout, plain.p, air_c, plain.u)
        radiant_w = plain.by_zone(emitted_w * ca.DM([RADIANT_SHARE[each.kind] for each in layout.radiators]))
        on_furniture = ON_FURNITURE * ca.DM([zone.capacity_factor >= 2 for zone in site.zones.values()])
        to_floors, to_slabs, covered_m2 = heated_floors(site, layout, self.state, lit_w_m2)
        bare_m2 = enclosing_area_m2(site, layout) - covered_m2.sum(axis=0)
        radiant_w *= ca.DM(1.0 * (bare_m2 > 0))
        lit_w_m2 += (1 - on_furniture) * radiant_w / ca.DM(np.maximum(bare_m2, 1e-9))
        walls_to_air, to_middles, to_sides = self._walls(lit_w_m2, covered_m2)
        lagging_k_s = (air_c - x["furniture"]) / FURNITURE_LAG_S
        to_air = air_heat(site, layout, plain.p, air_c, plain.u) + conducted_w + walls_to_air + plain.from_pipes_w()
        to_air += (1 - on_furniture) * sun_w + plain.by_zone(emitted_w) - radiant_w - self._furniture_j_k * lagging_k_s
        node_j_k = plain.p["wall_capacity_j_k"] / 3
        rates = ca.vertcat(
            to_air / self._air_j_k,
            (to_middles + to_slabs) / node_j_k,
            ca.SX(layout.states - layout.wall.stop, 1),
            (air_c - x["sensor"]) / SENSOR_LAG_S,
            lagging_k_s + on_furniture * (radiant_w + sun_w) / ca.fmax(self._furniture_j_k, 1),
            *(each / node_j_k for each in to_sides),
        )
        return rates, to_floors

    def _walls(self, lit_w_m2: ca.SX, covered_m2: Array) -> tuple[ca.SX, ca.SX, list[ca.SX]]:
        """Watts into the zones' air, the walls' middles, and their two sides. Each node holds a third of its wall."""
        site, layout, p, u = self._site, self._layout, self._plain.p, self._plain.u
        space_c = {name: self.state[index] for name, index in layout.zone_index.items()}
        space_c |= {name: p["boundary_c"][index] for index, name in enumerate(site.boundaries)}
        space_c[OUTSIDE] = u["outdoor_c"]
        to_air, to_middles = ca.SX.zeros(len(layout.zones)), ca.SX.zeros(len(site.walls))
        to_sides = [ca.SX.zeros(len(site.walls)) for _ in range(2)]
        for index, wall in enumerate(site.walls):
            layers = site.constructions[wall.construction].resistance
            films = [
                site.physics.outside_film_m2k_w if space == OUTSIDE else site.physics.inside_film_m2k_w
                for space in wall.between
            ]
            w_k = wall.area_m2 * (layers + sum(films)) / (2 * p["wall_resistance_m2k_w"][index])  # for 1 m²K/W
            for space, film, side, to_side in zip(
                wall.between, films, ("first_side", "second_side"), to_sides, strict=True
            ):
                node_c, zone = self._x[side][index], layout.zone_index.get(space)
                bare = 1.0 if zone is None else 1 - covered_m2[index, zone] / wall.area_m2
                absorbed_w = 0 if zone is None else bare * wall.area_m2 * lit_w_m2[zone]
                if space == OUTSIDE:
                    sun_w_m2 = u["sun_w_m2"][layout.faces.index(face_of(wall))]
                    absorbed_w = wall.area_m2 * p["wall_absorptance"][index] * sun_w_m2
                # The surface holds no heat: what it absorbs divides between the film and the way to the first node.
                entering_w = (bare * w_k * (space_c[space] - node_c) + film * absorbed_w) / (film + layers / 6)
                inward_w = w_k * (node_c - self.state[layout.wall.start + index]) / (layers / 3)
                to_side[index] += entering_w - inward_w
                to_middles[index] += inward_w
                if zone is not None:
                    to_air[zone] += absorbed_w - entering_w
        return to_air, to_middles, to_sides
