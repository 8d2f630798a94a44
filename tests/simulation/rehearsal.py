"""The real cycle on the office, behind the faults and devices that `simulate` offers, with no days of warm-up."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from adapters.simulated import exact_plant, realistic_plant
from service.bms.factory import client_over
from service.core.clocks import ManualClock
from service.core.resources import OFFICE
from service.runtime.wiring import build_runtime
from service.simulation.devices import parse_devices
from service.simulation.faults import FaultyPlant, parse_fault
from service.simulation.plant import PlantSetup
from service.site.load import load_site
from service.weather.source import open_weather

MONDAY_NOON = datetime(2026, 1, 12, 11, tzinfo=UTC)
SETTLING = timedelta(hours=3)  # free of faults, and not scored


@dataclass
class Rehearsal:
    cold_kh: float = 0
    warm_kh: float = 0
    fuel_kwh: float = 0
    records: list = field(default_factory=list)
    alarms: list = field(default_factory=list)
    state: object = None

    @property
    def named(self):
        return sorted((alarm.kind.value, alarm.subject) for alarm in self.alarms if alarm.end is None)

    @property
    def hot_cycles(self):
        return sum(record.supply_setpoint_c >= 65 for record in self.records)


def rehearse(*faults, devices=(), settings=(), start=MONDAY_NOON, hours=30, seed=1):
    """On the everyday band. Without a seed the plant is the exact one."""
    site, clock, result = load_site(OFFICE, ["comfort.default=everyday", *settings]), ManualClock(start), Rehearsal()
    setup = PlantSetup(site, open_weather(site, clock), clock, seed or 0, devices=parse_devices(devices))
    plant = exact_plant(setup) if seed is None else realistic_plant(setup)
    bms = FaultyPlant(plant, site, clock, [parse_fault(text, site) for text in faults], start + SETTLING)
    runtime = build_runtime(
        site, client_over(site, bms, clock), plant.forecast, clock, locks=[], notify=result.alarms.extend
    )
    for _ in range(4 * hours):
        record, before = runtime.run_cycle(), plant.truth()
        bms.pass_time()
        clock.advance()
        if record.time >= start + SETTLING:
            result.records.append(record)
            result.fuel_kwh += plant.truth().fuel_kwh - before.fuel_kwh
            for name in site.controlled_zones:
                result.cold_kh += max(record.zones[name].low_c - before.temperature_c[name], 0) / 4
                result.warm_kh += max(before.temperature_c[name] - record.zones[name].high_c, 0) / 4
    result.state = runtime.cycle.state
    return result
