"""Plant rooms for a site of three rooms, as `--set` values. The rooms a and b are always on the circuit `north`."""

from pathlib import Path

from service.site.load import load_site
from tests.rig import Rig

FILE = Path(__file__).with_name("three-rooms.toml")
CURVE = "operation.mode=curve"
BMS_CURVE = "bms_curve=[{outdoor_c=-10, supply_c=68}, {outdoor_c=18, supply_c=38}]"
RATINGS = (
    "ratings=[{outdoor_c=-7, supply_c=55, cop=1.9, output_w=4000}, {outdoor_c=7, supply_c=35, cop=3.7, output_w=5500}]"
)

TWO_CIRCUITS = ("circuits.south={}", "zones.c.circuit=south")
FLOOR = (*TWO_CIRCUITS, "zones.c.radiators=[{kind='underfloor', nominal_w=2100, below='ground'}]")
OFFSET = (f"circuits.north.{BMS_CURVE}", "circuits.north.offset_k=[-25, 10]")
HEAT_PUMP = (f"sources.air={{kind='heat-pump', {RATINGS}}}",)
HYBRID = (*HEAT_PUMP, "sources.gas.kind=boiler")
HEADS = tuple(
    setting
    for zone in "abc"
    for setting in (f"zones.{zone}.valve={{kind='thermostatic', setpoint_c=21.5}}", f"zones.{zone}.sensor=true")
)
METERED = ("circuits.north.points={return_c={}, flow_m3_h={}}",)


def site_with(*settings):
    return load_site(FILE, settings)


def rig_with(*settings, **options):
    return Rig(*settings, file=FILE, **options)


def bms_curve_c(outdoor_c):
    return 68 - 30 / 28 * (outdoor_c + 10)
