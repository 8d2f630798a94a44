"""From the heat that the circuits take to the energy that is bought. Sources share the load in merit order."""

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca

from service.model import heat_pump
from service.model.heat_pump import Value
from service.model.symbolic import smooth_positive
from service.site.plant_room import PlantRoom
from service.site.sources import Source

PIPE_AMBIENT_C = 20.0
_HANDOVER = 0.02  # of a source's capacity, over which the next one comes in
_UNLIMITED_W = 1e12


class Load(NamedTuple):
    """By circuit."""

    emitters_w: ca.SX
    pipes_w: ca.SX
    flow_w_k: ca.SX  # mass flow × specific heat
    supply_c: ca.SX

    @property
    def return_c(self) -> ca.SX:
        return self.supply_c - self.emitters_w / (self.flow_w_k + 1e-3)


class Generation(NamedTuple):
    """By source."""

    heat_w: ca.SX  # a circuit's last source gives all that is left, even beyond its capacity
    bought_w: ca.SX
    overload_w: ca.SX  # heat less capacity
    warm_return_w_k: ca.SX  # heat × the return's excess over its tariff's limit


def pipe_loss_w(loss_w_k: ca.SX, supply_c: ca.SX) -> ca.SX:
    """The mains are taken to stand at the supply's temperature for as long as the heat is on."""
    return loss_w_k * ca.fmax(supply_c - PIPE_AMBIENT_C, 0)


def generation(plant: PlantRoom, load: Load, outdoor_c: ca.SX) -> Generation:
    left_w, returns_c, rows = ca.vertsplit(load.emitters_w + load.pipes_w), load.return_c, []
    for index, source in enumerate(plant.sources.values()):
        served = [circuit.index for circuit in plant.circuits if index in circuit.sources]
        onward = [each for each in served if plant.circuits[each].sources[-1] != index]
        header_c = _hottest([load.supply_c[each] for each in served]) + source.header_k
        return_c = _mixed([returns_c[each] for each in served], [left_w[each] for each in served])
        heat_w = sum((left_w[each] for each in served if each not in onward), ca.SX(0))
        is_backed = len(onward) == len(served)
        leaving_c = _smooth_min(header_c, source.hottest_c, 1.0) if is_backed and source.hottest_c else header_c
        most_w = capacity_w(source, outdoor_c, leaving_c)
        if onward:
            wanted_w = sum(left_w[each] for each in onward)
            given_w = wanted_w * _reach(source, header_c, return_c, outdoor_c)
            if source.is_limited:
                given_w = _smooth_min(given_w, ca.fmax(most_w - heat_w, 0), _HANDOVER * most_w)
            for each in onward:
                left_w[each] = left_w[each] * (1 - given_w / (wanted_w + 1e-6))
            heat_w += given_w
        tariff = plant.purchase_of(index).tariff
        warm_k = smooth_positive(return_c - tariff.return_limit_c, 0.25) if tariff.return_per_kwh_k else 0
        bought = bought_w(source, heat_w, leaving_c, return_c, outdoor_c)
        rows.append((heat_w, bought, heat_w - most_w, heat_w * warm_k))
    return Generation(*(ca.vertcat(*column) for column in zip(*rows, strict=True)))


def bought_w(source: Source, heat_w: Value, supply_c: Value, return_c: Value, outdoor_c: Value) -> Value:
    """Gross fuel, electricity, or the heat itself."""
    if source.kind == "heat-pump":
        return heat_pump.electricity_w(source, heat_w, outdoor_c, supply_c)
    if source.kind == "district":
        return heat_w
    curve = source.efficiency
    condensing = (1 - ca.tanh((return_c - curve.midpoint_c) / curve.width_k / 2)) / 2  # the logistic; cannot overflow
    return heat_w / (curve.base + curve.condensing_gain * condensing)


def capacity_w(source: Source, outdoor_c: Value, supply_c: Value) -> Value:
    return heat_pump.capacity_w(source, outdoor_c, supply_c) if source.ratings else source.output_w or _UNLIMITED_W


def _reach(source: Source, header_c: ca.SX, return_c: ca.SX, outdoor_c: ca.SX) -> Value:
    """The share of the heat that it can give. If the header is too hot for it, it warms the return as far as it can."""
    share = 1
    if source.hottest_c:
        beyond_k = smooth_positive(header_c - source.hottest_c, 0.01)
        share = 1 - beyond_k / (beyond_k + ca.fmax(ca.fmin(header_c, source.hottest_c) - return_c, 0.1))
    if source.outdoor_min_c is not None:
        share = share * (1 + ca.tanh(2 * (outdoor_c - source.outdoor_min_c))) / 2
    return share


def _hottest(values_c: Sequence[ca.SX]) -> ca.SX:
    hottest_c = values_c[0]
    for value_c in values_c[1:]:
        hottest_c = hottest_c + smooth_positive(value_c - hottest_c, 0.25)
    return hottest_c


def _mixed(values_c: Sequence[ca.SX], heats_w: Sequence[ca.SX]) -> ca.SX:
    if len(values_c) == 1:
        return values_c[0]
    return sum(c * (w + 1) for c, w in zip(values_c, heats_w, strict=True)) / sum(w + 1 for w in heats_w)


def _smooth_min(value: ca.SX, limit: Value, width: Value) -> ca.SX:
    """Exact outside the width, so that a source with room to spare leaves nothing to the next."""
    near = ca.fmax(width - ca.fabs(value - limit), 0)
    return ca.fmax(ca.fmin(value, limit) - near**2 / (4 * width), 0)
