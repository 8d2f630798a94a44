"""The plant room's part of a cycle's record."""

import numpy as np

from service.control.inputs import CycleInputs
from service.control.plan import Plan
from service.diagnostics.faults import FaultState
from service.model.signals import NO_HEAT_C
from service.records import CircuitPlan, CircuitRecord, Elapsed, SourcePlan, SourceRecord
from service.runtime.prices import Prices
from service.site.points.values import Values
from service.site.schema import Site


def circuit_records(
    site: Site, inputs: CycleInputs, wanted: Values, in_force: Values, elapsed: Elapsed | None, faults: FaultState
) -> list[CircuitRecord]:
    records = []
    for circuit in site.plant_room.circuits:
        index, point, is_offset = circuit.index, circuit.steering_point, circuit.steering == "offset"
        baseline_c = round(float(inputs.baseline_c[0, index]), 2)
        values = (None, 0.0) if circuit.steering == "watched" else (wanted.get(point), in_force.get(point))
        range_c = (circuit.supply_min_c, circuit.supply_max_c) if is_offset else (None, np.inf)
        wanted_c, setpoint_c = (
            None if each is None else float(np.clip(baseline_c + each, *range_c)) for each in values
        )
        found = faults.circuits[index]
        record = CircuitRecord(
            circuit.name,
            circuit.steering,
            supply_c=inputs.values.get(circuit.point("supply_c")),
            return_c=inputs.values.get(circuit.point("return_c")),
            flow_m3_h=inputs.values.get(circuit.point("flow_m3_h")),
            wanted_supply_c=wanted_c,
            supply_setpoint_c=setpoint_c,
            wanted_offset_k=values[0] if is_offset else None,
            offset_k=values[1] if is_offset else None,
            mean_supply_c=_entry(elapsed.circuit_supply_c or [elapsed.supply_c], index) if elapsed else None,
            heat_w=_entry(elapsed.circuit_heat_w or [elapsed.heat_w], index) if elapsed else None,
            ceiling_c=NO_HEAT_C if found.flow.is_stopped else found.supply.ceiling_c,
        )
        records.append(record)
    return records


def source_records(site: Site, prices: Prices, elapsed: Elapsed | None) -> list[SourceRecord]:
    records = []
    for index, (name, source) in enumerate(site.plant_room.sources.items()):
        purchase = site.plant_room.purchase_of(index)
        series, bought_w = prices.series[purchase.name], _entry(elapsed.bought_w, index) if elapsed else None
        record = SourceRecord(
            name,
            source.kind,
            purchase.name,
            price_per_kwh=round(float(series.per_kwh[1]), 5),
            price_is_known=bool(series.known[1]) and purchase.tariff.states_price,
            price_label=prices.labels[purchase.name],
            heat_w=_entry(elapsed.source_heat_w, index) if elapsed else None,
            bought_w=bought_w,
            cost_per_h=None if bought_w is None else round(float(series.per_kwh[0]) * bought_w / 1000, 5),
            co2_kg_per_h=None if bought_w is None else round(purchase.co2_kg_per_kwh * bought_w / 1000, 5),
        )
        records.append(record)
    return records


def circuit_plans(site: Site, plan: Plan) -> list[CircuitPlan]:
    columns = zip(plan.supply_c.T.round(2).tolist(), plan.circuit_heat_w.T.round().tolist(), strict=True)
    return [CircuitPlan(each.name, *column) for each, column in zip(site.plant_room.circuits, columns, strict=True)]


def source_plans(site: Site, plan: Plan, prices: Prices) -> list[SourcePlan]:
    plans, ahead = [], slice(1, 1 + len(plan.bought_w))
    for index, name in enumerate(site.plant_room.sources):
        purchase = site.plant_room.purchase_of(index)
        series = prices.series[purchase.name]
        known = int(np.cumprod(series.known[ahead]).sum()) if purchase.tariff.states_price else 0
        plans.append(
            SourcePlan(name, plan.bought_w[:, index].round().tolist(), series.per_kwh[ahead].round(5).tolist(), known)
        )
    return plans


def _entry(values: list[float], index: int) -> float | None:
    """A step that an earlier release saved has no lists."""
    return round(values[index], 2) if index < len(values) else None
