"""Which zones hold each circuit's supply temperature up, why, and what mending them would bring."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from service.core.types import Array
from service.insight.steady import HOTTEST_C, Balance, SteadyState, bisect
from service.model.model import Model
from service.site.circuits import Circuit

OUTDOOR_C = 0.0
NOTABLE_K = 2.0  # advice is given once some zone needs this much hotter water than its circuit's median one
_MAX_FACTOR = 4.0


@dataclass(frozen=True)
class ZoneAdvice:
    zone: str
    circuit: str  # a zone on several has an entry for each
    demand_w: float
    supply_c: float | None  # the coolest that holds its band, its valves as open as they go; None if none would do
    flow_share: float  # its flow with its valves wide open, over its radiators' rated flow
    short_of: Literal["flow", "radiator"] | None
    increase: float | None  # by this fraction its flow or its radiators should grow
    text: str


@dataclass(frozen=True)
class CircuitAdvice:
    name: str
    supply_c: float | None
    mended_supply_c: float | None  # with all of the advice followed
    text: str


@dataclass(frozen=True)
class Balancing:
    """A model estimate for a steady, sunless day with every zone at its occupied lower bound."""

    outdoor_c: float
    supply_c: float | None  # of the first circuit, as the next
    mended_supply_c: float | None
    text: str
    zones: list[ZoneAdvice]  # the neediest first
    circuits: list[CircuitAdvice]


def advise(model: Model) -> Balancing:
    steady, circuits = SteadyState(model, OUTDOOR_C), model.site.plant_room.circuits
    ones, judged = np.ones(len(steady.zone)), [steady.judged & (steady.circuit == each.index) for each in circuits]
    now = steady.balance(ones, ones)
    goal_c = np.array([_median_c(now.need_c[own], steady.is_held_down[own]) for own in judged])[steady.circuit]
    # Mending the worst zone is little use while another is close behind it.
    short = steady.judged & (now.need_c > goal_c + NOTABLE_K / 2) & (now.supply_c[steady.circuit] > goal_c + NOTABLE_K)
    flow, size = _cures(steady, now, goal_c)
    flow, size = np.where(short, flow, 1), np.where(short, size, 1)
    mended = steady.balance(flow, size) if short.any() else now
    order = [feed for feed in np.argsort(-now.need_c, kind="stable").tolist() if steady.judged[feed]]
    zones = [_zone_advice(model, steady, now, feed, flow[feed], size[feed]) for feed in order]
    advice = [_circuit_advice(each, now, mended, short[own]) for each, own in zip(circuits, judged, strict=True)]
    text = " ".join(each.text for each in advice)
    return Balancing(OUTDOOR_C, advice[0].supply_c, advice[0].mended_supply_c, text, zones, advice)


def _median_c(need_c: Array, is_held_down: NDArray[np.bool_]) -> float:
    """A room that is turned down needs little, and is no yardstick for the rest."""
    return float(np.quantile(need_c if is_held_down.all() else need_c[~is_held_down], 0.5, method="lower"))


def _cures(steady: SteadyState, now: Balance, goal_c: Array) -> tuple[Array, Array]:
    """Factors on flow and on radiators. Flow is the cheap cure: it is chosen if the rated flow closes half the gap."""
    ones, opening = np.ones(len(now.need_c)), steady.most_opening
    to_rated = np.maximum(1 / np.maximum(now.flow_share, 1e-6), 1)
    with_rated_c = steady.need_c(now.pump_share, to_rated, ones)
    by_flow = now.need_c - with_rated_c >= (now.need_c - goal_c) / 2

    def least(factors: Callable[[Array], tuple[Array, Array]], most: Array) -> Array:
        return bisect(lambda factor: steady.is_warm(goal_c, now.pump_share, opening, *factors(factor)), ones, most)

    flow = least(lambda factor: (factor, ones), to_rated)
    size = least(lambda factor: (ones, factor), _MAX_FACTOR * ones)
    return np.where(by_flow, flow, 1), np.where(by_flow, 1, size)


def _zone_advice(model: Model, steady: SteadyState, now: Balance, feed: int, flow: float, size: float) -> ZoneAdvice:
    name, circuit = model.layout.zones[steady.zone[feed]], model.site.plant_room.circuits[steady.circuit[feed]]
    need_c, share = _reachable(now.need_c[feed]), float(now.flow_share[feed])
    text = f"{name} cannot be kept warm by any supply." if need_c is None else f"{name} needs {need_c:.1f} °C water."
    increase = round(float(max(flow, size)) - 1, 2)
    short_of: Literal["flow", "radiator"] | None = "flow" if flow > 1 else "radiator" if size > 1 else None
    kinds: set[str] = {model.layout.radiators[index].kind for index in np.flatnonzero(steady.emitter_feed == feed)}
    if short_of:
        text += " " + (_more_flow if short_of == "flow" else _more_output)(kinds, share, increase)
    if steady.is_held_down[feed]:
        text += f" That is for {steady.air_c[feed]:.1f} °C, as its thermostat is taken to be set under its band."
    demand_w = round(float(steady.demand_w[feed]))
    return ZoneAdvice(name, circuit.name, demand_w, need_c, round(share, 2), short_of, increase or None, text)


def _more_flow(kinds: set[str], share: float, increase: float) -> str:
    whose = "its radiators'" if kinds == {"radiator"} else "its"
    valves = "loops at the manifold" if kinds == {"underfloor"} else "lockshield valves"
    return (
        f"It is short of flow: wide open it gets {share:.0%} of {whose} rated flow. "
        f"Give it {increase:.0%} more: open its {valves}, and look for air or dirt."
    )


def _more_output(kinds: set[str], share: float, increase: float) -> str:
    if kinds == {"underfloor"}:
        text = f"Its floor would have to give {increase:.0%} more: uncover it, add a radiator, or cut its heat loss."
    else:
        lack = "radiator" if "radiator" in kinds else "heating surface"
        text = f"It is short of {lack}: add {increase:.0%} more output, or cut its heat loss."
    starved = f" It also gets only {share:.0%} of its rated flow, but more would not be enough."
    return text + (starved if share < 0.9 else "")


def _circuit_advice(circuit: Circuit, now: Balance, mended: Balance, short: NDArray[np.bool_]) -> CircuitAdvice:
    """`short` has an entry for each of its judged zones."""
    supply_c, mended_c = (_reachable(each.supply_c[circuit.index]) for each in (now, mended))
    water = "hotter water than any source gives" if supply_c is None else f"{supply_c:.1f} °C water"
    who = f"the {circuit.name} circuit" if circuit.prefix else "the building"
    text = (
        f"On a dull day at {OUTDOOR_C:g} °C {who} needs" if circuit.index == 0 else f"The {circuit.name} circuit needs"
    )
    is_over = supply_c is not None and supply_c > circuit.supply_max_c
    text += f" {water}" + (f", which is over its limit of {circuit.supply_max_c:g} °C." if is_over else ".")
    zones = "one zone" if short.sum() == 1 else f"{short.sum()} zones"
    if short.any() and mended_c is None:
        text += f" Check the site file's values for {zones}."
    elif short.any():
        text += f" With {zones} mended, {mended_c:.1f} °C would do."
    elif len(short) > 1:
        text += " No zone on it stands out." if circuit.prefix else " No zone stands out: the heating is well balanced."
    return CircuitAdvice(circuit.name, supply_c, mended_c, text)


def _reachable(supply_c: float) -> float | None:
    return round(float(supply_c), 1) if supply_c < HOTTEST_C - 1 else None
