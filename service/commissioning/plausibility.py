"""Things that a site file allows but a real building seldom has."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from service.control.objective import UNMEASURED_ALLOWANCE_K
from service.core.timegrid import STEPS_PER_DAY
from service.model.model import Model
from service.model.signals import Actuation, Conditions
from service.site.schema import Site

COLD_DAY_C = -10.0
_COLD_DAYS = 3
_SHORT_K = 0.3
_OVERSIZED_W_M2 = 400
_LARGEST_DROP_K = 60  # at the nominal output; more means that the radiator is starved of water


def plausibility_warnings(site: Site) -> list[str]:
    """Each names the key, the reason and the cure."""
    model = Model(site)
    by_zone = [*_cold_rooms(model), *_starved_rooms(model)]
    by_zone += [(name, doubt) for name in site.zones for doubt in (*_on_sizes(site, name), *_on_heads(site, name))]
    return [*(f"zones.{name}: {doubt}" for name, doubt in by_zone), *_on_the_whole(site)]


def _cold_rooms(model: Model) -> Iterator[tuple[str, str]]:
    """Runs the model through a cold spell with no sun and no people, on the hottest water."""
    site, layout, steps = model.site, model.layout, _COLD_DAYS * STEPS_PER_DAY
    wanted_c = np.array([site.schedule_of(name).occupied_c[0] for name in site.zones])
    droop_k = 1 / model.parameters["valve_gain_per_k"]
    droop_k[layout.integral_zone] = 0
    spell = Conditions(np.full(steps, COLD_DAY_C), np.zeros((steps, 1)), np.zeros((steps, len(layout.faces))))
    inputs = model.inputs(Actuation(site.boiler.supply_max_c, wanted_c + droop_k), spell)
    run = model.rollout(model.initial_state(wanted_c, COLD_DAY_C), inputs)
    for index, (name, zone) in enumerate(site.zones.items()):
        reached_c = run.states[-1, index]
        if zone.radiators and run.opening[-1, index] > 0.95 and reached_c < wanted_c[index] - _SHORT_K:
            yield (
                name,
                f"its radiators cannot hold {wanted_c[index]:g} °C: at {COLD_DAY_C:g} °C outdoors, on "
                f"{site.boiler.supply_max_c:g} °C water, it falls to {reached_c:.1f} °C; check nominal_w, the kv "
                "values and its walls",
            )


def _starved_rooms(model: Model) -> Iterator[tuple[str, str]]:
    site, layout = model.site, model.layout
    every = np.ones(len(layout.zones))
    water = model.water(model.initial_state(20, 20), Actuation(site.boiler.supply_max_c, 20 * every, opening=every))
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
    if zone.valve is None or zone.controlled:
        return
    shut_c, band_k = zone.valve.setpoint_c - zone.valve.offset_k, zone.valve.band_k
    # The plan lets an unmeasured room run cooler anyway, as far as the middle of its head's band.
    if shut_c - band_k / 4 < low_c if zone.has_sensor else shut_c - band_k / 2 < low_c - UNMEASURED_ALLOWANCE_K:
        yield (
            f"its heads shut at {shut_c:g} °C, so it cannot hold {low_c:g} °C; turn them up to "
            f"{low_c + zone.valve.offset_k + band_k / 2:g} °C and set valve.setpoint_c, or give it a cooler schedule"
        )


def _on_the_whole(site: Site) -> Iterator[str]:
    if not site.controlled_zones:
        yield "zones: no valve takes a setpoint, so only the supply is controlled; check each valve's kind"
    if not any(wall.is_outside for wall in site.walls):
        yield 'walls: none faces "outside", so the weather hardly matters; add the facades'
    curve = site.control.curve
    if (supply_c := curve.offset_c + curve.slope * (20 - COLD_DAY_C)) < 0.6 * site.boiler.supply_max_c:
        yield (
            f"control.curve: the fallback gives only {supply_c:.0f} °C at {COLD_DAY_C:g} °C outdoors, which may leave "
            "rooms cold; copy the curve that the BMS runs today"
        )
    yield from _on_the_place(site)


def _on_the_place(site: Site) -> Iterator[str]:
    offset = datetime(2024, 1, 15, tzinfo=site.site.tz).utcoffset()
    apart_h = abs(((offset.total_seconds() / 3600 if offset else 0) - site.site.longitude / 15 + 12) % 24 - 12)
    if apart_h > 3.5:
        yield (
            f"site.longitude: the sun there is {apart_h:.0f} hours off the clock of {site.site.timezone}; check the "
            "sign (west is negative), and that latitude and longitude are not swapped"
        )
