"""What is wrong with each circuit's supply and pump."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from service.diagnostics.detectors import NoFlowDetector, SupplyShortfallDetector
from service.records import AlarmCondition, AlarmKind, Severity
from service.site.circuits import Circuit
from service.site.schema import Site


@dataclass
class CircuitFaults:
    supply: SupplyShortfallDetector = field(default_factory=SupplyShortfallDetector)
    flow: NoFlowDetector = field(default_factory=NoFlowDetector)

    def conditions(self, site: Site, circuit: Circuit) -> Iterator[AlarmCondition]:
        of = f" of {circuit.name}" if circuit.prefix else ""
        if self.flow.is_stopped:
            message = f"The supply{of} is hot, but no heat reaches the rooms; check the pump and its time program."
            yield AlarmCondition(AlarmKind.FLOW, circuit.point("pump"), Severity.WARNING, message)
        if self.flow.is_meter_doubted:
            message = f"The meter{of} shows no flow, though valves are open; check the meter and the pump."
            yield AlarmCondition(AlarmKind.READING, circuit.point("flow_m3_h"), Severity.WARNING, message)
        if (ceiling_c := self.supply.ceiling_c) is not None:
            is_boiler = not of and all(source.kind == "boiler" for source in site.plant_room.sources.values())
            message = (
                f"The {'boiler gives' if is_boiler else f'supply{of} reaches'} {ceiling_c:.0f} °C when asked for "
                f"{self.supply.failed_at_c:.0f} °C{'; check bms_curve too' if circuit.steering == 'offset' else ''}."
            )
            yield AlarmCondition(AlarmKind.BOILER, circuit.point("supply_c"), Severity.CRITICAL, message)
        elif self.supply.too_hot:
            message = f"The supply{of} stays far above its setpoint."
            yield AlarmCondition(AlarmKind.BOILER, circuit.point("supply_c"), Severity.WARNING, message)
