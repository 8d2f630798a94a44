"""Real cycles on the example buildings that have a plant room."""

from dataclasses import replace
from functools import cache

from adapters.simulated import exact_plant
from service.bms.factory import client_over
from service.core.clocks import ManualClock
from service.core.resources import EXAMPLES
from service.runtime.wiring import build_runtime
from service.simulation.plant import PlantSetup
from service.site.load import load_site
from service.weather.source import open_weather
from tests.rig import MONDAY_MORNING, QUICK

CURVE = "operation.mode=curve"


@cache
def example(name, *settings):
    return load_site(EXAMPLES / f"{name}.toml", settings)


@cache
def cycles_of(name, count, *settings, start=MONDAY_MORNING):
    """The site and its records, on the exact plant and with a short horizon."""
    site, clock, records = example(name, QUICK, *settings), ManualClock(start), []
    plant = exact_plant(PlantSetup(site, open_weather(site, clock), clock))
    runtime = build_runtime(site, client_over(site, plant, clock), plant.forecast, clock, locks=[])
    for _ in range(count):
        records.append(runtime.run_cycle())
        clock.advance()
    return site, records


# The heat-pump office with all that a plant room can have: it is by far the quickest of the three.
MIXED = (
    "hot_water.charge_w=6000",
    "circuits.radiators.bms_curve=[{outdoor_c=-10, supply_c=55}, {outdoor_c=18, supply_c=32}]",
    "circuits.radiators.offset_k=[-15, 5]",
    "circuits.radiators.points={return_c={}, flow_m3_h={}}",
    "zones.up-2.valve={kind='thermostatic', setpoint_c=20}",
    "zones.up-2.sensor=true",
)


def mixed_day():
    """From Monday 09:00 to Tuesday 09:15, local time, on the heating curve. The head in up-2 is set too low."""
    return cycles_of("heat-pump-office", 98, CURVE, *MIXED)


def mixed_in_control():
    return cycles_of("heat-pump-office", 2, *MIXED)


def released(record):
    """As one that 0.1.0 stored is read: with no lists, so that its one circuit is made up from the old fields."""
    lists = {name: [] for name in ("circuit_supply_c", "circuit_heat_w", "source_heat_w", "bought_w")}
    elapsed = record.elapsed and replace(record.elapsed, **lists)
    plan = record.plan and replace(record.plan, circuits=[], sources=[])
    return replace(record, elapsed=elapsed, plan=plan, circuits=[], sources=[])
