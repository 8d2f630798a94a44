"""An air-to-water heat pump, from the points of its data sheet.

COP and capacity each have a physical shape, times a factor that is interpolated between the ratings by inverse
distance. So every rating is met exactly. Beyond them the factor is held, and the physics goes on.
"""

from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca

from service.model.symbolic import smooth_positive
from service.site.sources import CONDENSING_K, EVAPORATING_K, KELVIN, Source

Value = Any  # a number or a CasADi expression

_LEAST_LIFT_K = 18.0  # a compressor needs some pressure to work against
_FROSTIEST_C = 1.0
_COLDER_WIDTH_K, _MILDER_WIDTH_K = 10.0, 4.0  # frost lessens slowly as the air gets colder and drier
_OUTPUT_PER_OUTDOOR_K, _OUTPUT_PER_SUPPLY_K = 0.02, -0.004
_MILDEST_C = 15.0  # the output rises no further
_CYCLING_LOSS = 0.1  # EN 14825's default, for a load under the least output


def cop(source: Source, outdoor_c: Value, supply_c: Value) -> Value:
    def share_of_carnot(outdoor_c: Value, supply_c: Value) -> Value:
        lift_k = supply_c + CONDENSING_K - outdoor_c + EVAPORATING_K
        lift_k = _LEAST_LIFT_K + smooth_positive(lift_k - _LEAST_LIFT_K, 1.0)
        return (supply_c + CONDENSING_K + KELVIN) / lift_k * _defrosted(source, outdoor_c)

    return _through_ratings(source, share_of_carnot, [rating.cop for rating in source.ratings], outdoor_c, supply_c)


def capacity_w(source: Source, outdoor_c: Value, supply_c: Value) -> Value:
    def shape(outdoor_c: Value, supply_c: Value) -> Value:
        exponent = _OUTPUT_PER_OUTDOOR_K * ca.fmin(outdoor_c, _MILDEST_C) + _OUTPUT_PER_SUPPLY_K * supply_c
        return ca.exp(exponent) * _defrosted(source, outdoor_c)

    return _through_ratings(source, shape, [rating.output_w for rating in source.ratings], outdoor_c, supply_c)


def electricity_w(source: Source, heat_w: Value, outdoor_c: Value, supply_c: Value) -> Value:
    """Under its least output it starts and stops, which wastes a share of the difference."""
    if least_w := source.min_output_w:
        heat_w = heat_w + _CYCLING_LOSS * ca.fmax(least_w - heat_w, 0) * heat_w / (heat_w + 0.1 * least_w)
    return heat_w / cop(source, outdoor_c, supply_c)


def _defrosted(source: Source, outdoor_c: Value) -> Value:
    over_k = outdoor_c - _FROSTIEST_C
    widths = ca.fmin(over_k, 0) / _COLDER_WIDTH_K + ca.fmax(over_k, 0) / _MILDER_WIDTH_K
    return 1 - source.defrost_loss * ca.exp(-(widths**2))


def _through_ratings(
    source: Source, shape: Callable[[Value, Value], Value], rated: Sequence[float], outdoor_c: Value, supply_c: Value
) -> Value:
    factors = [value / shape(each.outdoor_c, each.supply_c) for each, value in zip(source.ratings, rated, strict=True)]
    air_c = _within(outdoor_c, [each.outdoor_c for each in source.ratings])
    water_c = _within(supply_c, [each.supply_c for each in source.ratings])
    weights = [
        1 / ((air_c - each.outdoor_c) ** 2 + (water_c - each.supply_c) ** 2 / 4 + 1e-6) for each in source.ratings
    ]
    return shape(outdoor_c, supply_c) * sum(w * f for w, f in zip(weights, factors, strict=True)) / sum(weights)


def _within(value_c: Value, rated_c: Sequence[float]) -> Value:
    return ca.fmin(ca.fmax(value_c, min(rated_c)), max(rated_c))
