"""Things that a site file allows but a real building seldom has."""

import math
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from service.control.curve import curve_supplies_c
from service.core.timegrid import STEPS_PER_DAY
from service.core.types import Array
from service.model.model import Model, Rollout
from service.model.signals import Actuation, Conditions
from service.site.schema import Site

COLD_DAY_C = -10.0
_UNMEASURED_DOUBT_K = 1.0  # where nothing is measured, the setting in the site file is only a guess
_COLD_DAYS = 3
_SHORT_K = 0.3
_OVERSIZED_W_M2 = 400
_OVERSIZED_SOURCE = 50  # times all emitters
_LARGEST_DROP_K = 60  # at the nominal output; more means that the radiator is starved of water


def plausibility_warnings(site: Site) -> list[str]:
    """Each names the key, the reason and the cure."""
    model = Model(site)
    spell = _cold_spell(model)
    by_zone = [*_cold_rooms(model, spell), *_starved_rooms(model)]
    by_zone += [(name, doubt) for name in site.zones for doubt in (*_on_sizes(site, name), *_on_heads(site, name))]
    return [
        *(f"zones.{name}: {doubt}" for name, doubt in by_zone),
        *_on_the_whole(site),
        *_on_the_plant_room(site, spell),
        *_on_the_sources(site, model.layout.nominal_w),
    ]


def _hottest_c(site: Site) -> Array:
    """By circuit, the hottest water that we can have on the cold day."""
    curve_c, hottest_c = curve_supplies_c(site, np.array([COLD_DAY_C]))[0], []
    for circuit in site.plant_room.circuits:
        rise_k = {"setpoint": math.inf, "watched": 0}.get(circuit.steering, max(circuit.settings.offset_k or [0]))
        hottest_c.append(min(curve_c[circuit.index] + rise_k, circuit.supply_max_c))
    return np.array(hottest_c)


def _cold_spell(model: Model) -> Rollout:
    """With no sun and no people, on the hottest water."""
    site, layout, steps = model.site, model.layout, _COLD_DAYS * STEPS_PER_DAY
    wanted_c = np.array([site.schedule_of(name).occupied_c[0] for name in site.zones])
    droop_k = 1 / model.parameters["valve_gain_per_k"]
    droop_k[layout.integral_zone] = 0
    setpoint_c = np.where([zone.controlled for zone in site.zones.values()], wanted_c + droop_k, np.nan)
    spell = Conditions(np.full(steps, COLD_DAY_C), np.zeros((steps, 1)), np.zeros((steps, len(layout.faces))))
    inputs = model.inputs(Actuation(_hottest_c(site), setpoint_c), spell)
    return model.rollout(model.initial_state(wanted_c, COLD_DAY_C), inputs)


def _cold_rooms(model: Model, run: Rollout) -> Iterator[tuple[str, str]]:
    site, layout = model.site, model.layout
    for index, (name, zone) in enumerate(site.zones.items()):
        reached_c, water_c = (
            run.states[-1, index],
            _hottest_c(site)[layout.radiator_circuit[layout.radiator_zone == index]],
        )
        wanted_c = site.schedule_of(name).occupied_c[0]
        if zone.radiators and run.opening[-1, index] > 0.95 and reached_c < wanted_c - _SHORT_K:
            yield (
                name,
                f"its radiators cannot hold {wanted_c:g} °C: at {COLD_DAY_C:g} °C outdoors, on "
                f"{water_c.max():g} °C water, it falls to {reached_c:.1f} °C; check nominal_w, the kv "
                "values and its walls",
            )


def _starved_rooms(model: Model) -> Iterator[tuple[str, str]]:
    site, layout = model.site, model.layout
    every = np.ones(len(layout.zones))
    water = model.water(model.initial_state(20, 20), Actuation(_hottest_c(site), 20 * every, opening=every))
    carried_w = water.radiator_flow_kg_s * site.physics.water_specific_heat_j_kgk * _LARGEST_DROP_K
    for index in np.unique(layout.radiator_zone[model.parameters["radiator_nominal_w"] > carried_w]):
        yield layout.zones[index], "a radiator gets far too little water for its size; check its kv values and the pump"


def _on_sizes(site: Site, name: str) -> Iterator[str]:
    zone = site.zones[name]
    walls = [wall for wall in site.walls if name in wall.between]
    enclosed_m2 = sum(wall.area_m2 + (wall.window.area_m2 if wall.window else 0) for wall in walls)
    if enclosed_m2 < 1.5 * zone.floor_area_m2:
        yield (
            f"{enclosed_m2:.0f} m² of walls cannot enclose {zone.floor_area_m2:g} m² of floor; add its floor and its "
            "ceiling, which store heat even where they lose none"
        )
    if (glass_m2 := sum(wall.window.area_m2 for wall in walls if wall.window)) > 1.5 * zone.floor_area_m2:
        yield f"{glass_m2:g} m² of window is unusually much for {zone.floor_area_m2:g} m² of floor; check the areas"
    if (density := sum(radiator.nominal_w for radiator in zone.radiators) / zone.floor_area_m2) > _OVERSIZED_W_M2:
        yield f"{density:.0f} W of radiator for each m² is unusually much; check nominal_w and floor_area_m2"


def _on_heads(site: Site, name: str) -> Iterator[str]:
    """A head is shut at its setting, and needs a part of its band to let enough water through."""
    zone, low_c = site.zones[name], site.schedule_of(name).occupied_c[0]
    if zone.valve is None or zone.shows_setpoint:
        return
    shut_c, band_k = zone.valve.setpoint_c - zone.valve.offset_k, zone.valve.droop_k
    is_known = zone.has_sensor or name in site.represented_zones
    if shut_c - band_k / 4 < low_c - (0 if is_known else _UNMEASURED_DOUBT_K):
        yield (
            f"its heads shut at {shut_c:g} °C, so it cannot hold {low_c:g} °C; turn them up to "
            f"{low_c + zone.valve.offset_k + band_k / 2:g} °C and set valve.setpoint_c, or give it a cooler schedule"
        )


def _on_the_whole(site: Site) -> Iterator[str]:
    if not any(zone.is_watched for zone in site.zones.values()):
        yield "zones: no heated room takes a setpoint or has a sensor, so the plan is blind; set sensor = true in some"
    if not any(wall.is_outside for wall in site.walls):
        yield 'walls: none faces "outside", so the weather hardly matters; add the facades'
    yield from _on_the_place(site)


def _on_the_plant_room(site: Site, spell: Rollout) -> Iterator[str]:
    plant = site.plant_room
    for circuit, supply_c in zip(plant.circuits, curve_supplies_c(site, np.array([COLD_DAY_C]))[0], strict=True):
        if supply_c < 0.6 * circuit.supply_max_c and not circuit.settings.bms_curve:
            key = f"circuits.{circuit.name}.curve" if circuit.settings.curve or circuit.prefix else "control.curve"
            yield (
                f"{key}: the fallback gives only {supply_c:.0f} °C at {COLD_DAY_C:g} °C outdoors, which may leave "
                "rooms cold; copy the curve that the BMS runs today"
            )
        if circuit.prefix and not circuit.watched_zones:
            yield f"circuits.{circuit.name}: none of its rooms is measured, so its plan is a guess; give one a sensor"
    for index in plant.limiting_sources:
        if (short_w := float(spell.overload_w[-1, index])) > 0:
            yield (
                f"sources.{list(plant.sources)[index]}: at {COLD_DAY_C:g} °C outdoors it is {short_w / 1000:.1f} kW "
                "short of what the rooms need; check its output, or add the source that helps it"
            )
    if len(plant.purchases) > 1 and site.control.minimise == "money":
        for each in [each for each in plant.purchases if not each.tariff.states_price]:
            yield f"tariffs.{each.name}: no price is given, so {each.assumed_per_kwh:g} for each kWh is assumed; add it"


def _on_the_sources(site: Site, emitters_w: float) -> Iterator[str]:
    plant, needed = site.plant_room, set()
    for circuit in plant.circuits:
        for index in circuit.sources:
            needed.add(index)
            if not (plant.source(index).is_limited or plant.source(index).hottest_c):
                break
    for index, (name, source) in enumerate(plant.sources.items()):
        if index not in needed:
            yield f"sources.{name}: it never runs, since the source before it has no limit; give that one its output_w"
        if (
            most_w := max([source.output_w or 0, *(r.output_w for r in source.ratings)])
        ) > _OVERSIZED_SOURCE * emitters_w:
            yield f"sources.{name}: {most_w / 1000:g} kW is far more than all emitters give; check its output's unit"
        alone_c = max((each.supply_max_c for each in plant.circuits if each.sources[-1] == index), default=0)
        if source.hottest_c and alone_c > source.hottest_c:
            yield (
                f"sources.{name}: it is taken to make {alone_c:g} °C water, which no rating shows; give its "
                "supply_max_c, or lower that of its circuits"
            )


def _on_the_place(site: Site) -> Iterator[str]:
    offset = datetime(2024, 1, 15, tzinfo=site.site.tz).utcoffset()
    apart_h = abs(((offset.total_seconds() / 3600 if offset else 0) - site.site.longitude / 15 + 12) % 24 - 12)
    if apart_h > 3.5:
        yield (
            f"site.longitude: the sun there is {apart_h:.0f} hours off the clock of {site.site.timezone}; check the "
            "sign (west is negative), and that latitude and longitude are not swapped"
        )
