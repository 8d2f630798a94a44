"""Which zones hold the supply temperature up, why, and what mending them would bring."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from service.core.types import Array
from service.insight.steady import HOTTEST_C, Balance, SteadyState, bisect
from service.model.model import Model

OUTDOOR_C = 0.0
NOTABLE_K = 2.0  # advice is given once some zone needs this much hotter water than the median one
_MAX_FACTOR = 4.0


@dataclass(frozen=True)
class ZoneAdvice:
    zone: str
    demand_w: float
    supply_c: float | None  # the coolest that holds its band with its valves wide open; None if no boiler would do
    flow_share: float  # its flow with its valves wide open, over its radiators' rated flow
    short_of: Literal["flow", "radiator"] | None
    increase: float | None  # by this fraction its flow or its radiators should grow
    text: str


@dataclass(frozen=True)
class Balancing:
    """A model estimate for a steady, sunless day with every zone at its occupied lower bound."""

    outdoor_c: float
    supply_c: float | None
    mended_supply_c: float | None  # with all of the advice followed
    text: str
    zones: list[ZoneAdvice]  # the neediest first


def advise(model: Model) -> Balancing:
    steady = SteadyState(model, OUTDOOR_C)
    ones = np.ones(len(model.layout.zones))
    now = steady.balance(ones, ones)
    goal_c = float(np.quantile(now.need_c[steady.judged], 0.5, method="lower"))
    # Mending the worst zone is little use while another is close behind it.
    short = steady.judged & (now.need_c > goal_c + NOTABLE_K / 2) & (now.supply_c > goal_c + NOTABLE_K)
    flow, size = _cures(steady, now, goal_c)
    flow, size = np.where(short, flow, 1), np.where(short, size, 1)
    mended = steady.balance(flow, size) if short.any() else now
    order = [index for index in np.argsort(-now.need_c, kind="stable").tolist() if steady.judged[index]]
    zones = [_zone_advice(model, steady, now, index, flow[index], size[index]) for index in order]
    text = _summary(now.supply_c, mended.supply_c, int(short.sum()), model.site.boiler.supply_max_c)
    return Balancing(OUTDOOR_C, _reachable(now.supply_c), _reachable(mended.supply_c), text, zones)


def _cures(steady: SteadyState, now: Balance, goal_c: float) -> tuple[Array, Array]:
    """Factors on flow and on radiators. Flow is the cheap cure: it is chosen if the rated flow closes half the gap."""
    ones = np.ones(len(now.need_c))
    to_rated = np.maximum(1 / np.maximum(now.flow_share, 1e-6), 1)
    with_rated_c = steady.need_c(now.pump_share, to_rated, ones)
    by_flow = now.need_c - with_rated_c >= (now.need_c - goal_c) / 2

    def least(output_w: Callable[[Array], Array], most: Array) -> Array:
        return bisect(lambda factor: output_w(factor) >= steady.demand_w, ones, most)

    flow = least(lambda factor: steady.output_w(goal_c, now.pump_share, ones, factor, ones), to_rated)
    size = least(lambda factor: steady.output_w(goal_c, now.pump_share, ones, ones, factor), _MAX_FACTOR * ones)
    return np.where(by_flow, flow, 1), np.where(by_flow, 1, size)


def _zone_advice(model: Model, steady: SteadyState, now: Balance, index: int, flow: float, size: float) -> ZoneAdvice:
    name, need_c, share = model.layout.zones[index], _reachable(now.need_c[index]), float(now.flow_share[index])
    needs = f"{name} cannot be kept warm by any supply" if need_c is None else f"{name} needs {need_c:.1f} °C water"
    increase = round(float(max(flow, size)) - 1, 2)
    short_of: Literal["flow", "radiator"] | None = "flow" if flow > 1 else "radiator" if size > 1 else None
    cure = {
        "flow": f" It is short of flow: wide open it gets {share:.0%} of its radiators' rated flow. "
        f"Give it {increase:.0%} more: open its lockshield valves, and look for air or dirt.",
        "radiator": f" It is short of radiator: add {increase:.0%} more output, or cut its heat loss."
        + (f" It also gets only {share:.0%} of its rated flow, but more would not be enough." if share < 0.9 else ""),
        None: "",
    }[short_of]
    demand_w = round(float(steady.demand_w[index]))
    return ZoneAdvice(name, demand_w, need_c, round(share, 2), short_of, increase or None, f"{needs}.{cure}")


def _summary(supply_c: float, mended_c: float, short: int, limit_c: float) -> str:
    water = f"{supply_c:.1f} °C water" if _reachable(supply_c) is not None else "hotter water than any boiler gives"
    text = f"On a dull day at {OUTDOOR_C:g} °C the building needs {water}"
    text += f", which is over the boiler's limit of {limit_c:g} °C." if limit_c < supply_c < HOTTEST_C - 1 else "."
    if not short:
        return text + " No zone stands out: the heating is well balanced."
    zones = "one zone" if short == 1 else f"{short} zones"
    if _reachable(mended_c) is None:
        return f"{text} Check the site file's values for {zones}."
    return f"{text} With {zones} mended, {mended_c:.1f} °C would do."


def _reachable(supply_c: float) -> float | None:
    return round(float(supply_c), 1) if supply_c < HOTTEST_C - 1 else None
