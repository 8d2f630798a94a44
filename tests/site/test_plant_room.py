"""Sources, circuits and tariffs: what they resolve to, and the key and cure of each refusal."""

import tomllib

import pytest

from service.core.errors import InputError
from service.site.load import build_site
from service.site.points.specs import plant_specs
from tests.plant_rooms import BMS_CURVE, FILE, FLOOR, HEADS, HEAT_PUMP, HYBRID, OFFSET, RATINGS, TWO_CIRCUITS, site_with

# These keys stay valid for good.
GAS = '[sources.gas]\nkind = "boiler"\n'
DISTRICT = '[sources.gas]\nkind = "district"\n'
AIR = """
[sources.air]
kind = "heat-pump"
ratings = [
  { outdoor_c = -7, supply_c = 55, cop = 1.9, output_w = 13000 },
  { outdoor_c = 7, supply_c = 35, cop = 3.7, output_w = 18000 },
]
"""
NORTH = """
[circuits.north]
sources = ["air", "gas"]
supply_min_c = 25
supply_max_c = 70
pump = { mode = "proportional-pressure", head_m = 1.5, flow_m3_h = 1.0 }
"""
FLATS = """
[circuits.flats]
bms_curve = [{ outdoor_c = -10, supply_c = 68 }, { outdoor_c = 18, supply_c = 38 }]
offset_k = [-25, 10]
"""
ELECTRICITY = '[tariffs.electricity]\nfile = "nl_2023.csv"\nsurcharge_per_kwh = 0.05\n'
PUMP = "[pump]\nshutoff_head_m = 2\ncurvature = 12\n"


def load(text, **circuits):
    table = tomllib.loads(FILE.read_text())
    del table["circuits"]
    for name, zone in table["zones"].items():
        del zone["circuit"]
        zone |= {"circuit": circuits[name]} if circuits else {}
    return build_site(table | tomllib.loads(text))


def written(site):
    return {name for name, spec in plant_specs(site).items() if spec.written and "supply" in name}


@pytest.mark.parametrize(
    ("text", "kinds", "point"),
    [
        (PUMP, ["boiler"], "supply_setpoint_c"),
        (GAS + PUMP, ["boiler"], "supply_setpoint_c"),
        (AIR + PUMP + ELECTRICITY, ["heat-pump"], "supply_setpoint_c"),
        (GAS + AIR + NORTH, ["heat-pump", "boiler"], "supply_setpoint_c"),
        ('[circuits.north]\npump = { mode = "constant-pressure", head_m = 1.5 }', ["boiler"], "supply_setpoint_c"),
        ("[circuits.north]\npump = { shutoff_head_m = 2, curvature = 12 }", ["boiler"], "supply_setpoint_c"),
        (FLATS, ["boiler"], "supply_offset_k"),
        (DISTRICT + FLATS + PUMP, ["district"], "supply_offset_k"),
    ],
    ids=range(8),
)
def test_the_fixed_keys_load_alone_and_one_circuit_keeps_the_bare_names(text, kinds, point):
    site = load(text)
    assert [source.kind for source in site.plant_room.sources.values()] == kinds
    assert written(site) == {point} and {"supply_c", "return_c"} <= plant_specs(site).keys()


def test_the_fixed_keys_load_together_and_each_circuit_names_its_points():
    site = load(GAS + AIR + NORTH + FLATS + ELECTRICITY, a="north", b="north", c="flats")
    assert written(site) == {"circuits.north.supply_setpoint_c", "circuits.flats.supply_offset_k"}
    read = {f"circuits.{name}.{role}" for name in ("north", "flats") for role in ("supply_c", "return_c")}
    assert read <= plant_specs(site).keys() and "supply_c" not in plant_specs(site)
    assert [(each.name, each.sources) for each in site.plant_room.purchases] == [("electricity", (0,)), ("gas", (1,))]


def test_a_radiator_may_name_another_circuit_than_its_zone():
    site = site_with("circuits.south={}", "zones.c.radiators=[{nominal_w=900}, {nominal_w=900, circuit='south'}]")
    assert [circuit.zones for circuit in site.plant_room.circuits] == [(0, 1, 2), (2,)]


def test_a_circuit_that_names_no_source_takes_every_heat_pump_first():
    second = f"sources.more={{kind='heat-pump', {RATINGS}}}"
    plant = site_with(*HYBRID, second, *TWO_CIRCUITS, "circuits.north.sources=['air', 'more']").plant_room
    assert [list(plant.sources)[index] for index in plant.circuits[1].sources] == ["air", "more", "gas"]


@pytest.mark.parametrize(
    ("settings", "highest_c"),
    [(HYBRID, 70), (HEAT_PUMP, 55), ((*HEAT_PUMP, "sources.air.header_k=5"), 50), (OFFSET, 78), (FLOOR, 39)],
)
def test_the_highest_supply_is_what_sources_curve_and_floors_allow(settings, highest_c):
    assert site_with(*settings).plant_room.circuits[-1].supply_max_c == highest_c


N, S, A = "circuits.north", "circuits.south", "sources.air"
FLOOR_KEY = "zones.c.radiators"
REFUSALS = [
    ((), "sources.kind=boiler", "sources", "[sources.<name>]"),
    ((), "circuits=[{name='north'}]", "circuits", "single brackets"),
    ((), "sources.gas.kind=gas", "sources.gas.kind", "'boiler', 'heat-pump' or 'district'"),
    ((), "sources.gas={kind='boiler', output_w=70}", "sources.gas.output_w", "watts, not kilowatts"),
    ((), f"sources.gas={{kind='boiler', {RATINGS}}}", "sources.gas.ratings", "remove it"),
    ((), f"{A}.kind=heat-pump", f"{A}.ratings", "two or more points"),
    (HEAT_PUMP, f"{A}.ratings.1.output_w=13", f"{A}.ratings[1].output_w", "watts, not kilowatts"),
    (HEAT_PUMP, f"{A}.ratings.1.cop=7", f"{A}.ratings[1].cop", "about 2.1 is usual"),
    ((*HEAT_PUMP, f"{A}.ratings.1.cop=3.2"), f"{A}.ratings.2.cop=1.9", f"{A}.ratings[2].cop", "more lift"),
    (HEAT_PUMP, f"{A}.outdoor_min_c=-5", f"{A}.outdoor_min_c", "name a source after this one"),
    (HEAT_PUMP, f"{A}.min_output_w=9000", f"{A}.min_output_w", "4000 W"),
    ((*HEAT_PUMP, f"{A}.supply_max_c=50"), f"{N}.supply_max_c=60", f"{N}.supply_max_c", "no more than 50 °C"),
    (HEAT_PUMP, "boiler.supply_max_c=60", "boiler", 'a source of kind "boiler"'),
    (HYBRID, f"{N}.sources=['air']", "sources.gas", "no circuit names it"),
    (HYBRID, f"{N}.sources=air", f"{N}.sources", "square brackets"),
    (HYBRID, f"{N}.sources=['air', 'gaz']", f"{N}.sources", "did you mean 'gas'"),
    (HYBRID, f"{N}.sources=['air', 'air']", f"{N}.sources", "name each once"),
    (
        (*HYBRID, *TWO_CIRCUITS, f"{N}.sources=['air', 'gas']"),
        f"{S}.sources=['gas', 'air']",
        f"{S}.sources",
        "one order",
    ),
    ((), "circuits={}", "pump", "describe each circuit"),
    ((), f"{S}={{}}", S, 'set circuit = "south"'),
    ((), "zones.a.circuit=nord", "zones.a.circuit", "did you mean 'north'"),
    (TWO_CIRCUITS, "zones.a={floor_area_m2=9, radiators=[{nominal_w=900}]}", "zones.a.circuit", "north, south"),
    (TWO_CIRCUITS, "pump={mode='constant-pressure', head_m=1}", "pump", "that circuit's `pump`"),
    ((), f"{N}.pump={{head_m=1.5}}", f"{N}.pump.head_m", 'set mode = "constant-pressure"'),
    ((), f"{N}.pump={{mode='proportional-pressure', head_m=1}}", f"{N}.pump.flow_m3_h", "read it off the pump"),
    ((), f"{N}.supply_min_c=80", f"{N}.supply_min_c", "highest supply (70); lower it"),
    ((), f"{N}.safe_supply_c=90", f"{N}.safe_supply_c", "25 to 70 °C"),
    ((), f"{N}.{BMS_CURVE}", f"{N}.offset_k", 'access = "read"'),
    ((), f"{N}.offset_k=[-5, 5]", f"{N}.bms_curve", "copy two of its points"),
    (OFFSET, f"{N}.offset_k=10", f"{N}.offset_k", "[lowest, highest]"),
    (OFFSET, f"{N}.offset_k=[5]", f"{N}.offset_k", "[lowest, highest]"),
    (OFFSET, f"{N}.offset_k=[2, 10]", f"{N}.offset_k", "the safe value 0 between them"),
    (OFFSET, f"{N}.bms_curve.1.supply_c=30", f"{N}.bms_curve", "must not rise"),
    (OFFSET, f"{N}.access=read", f"{N}.offset_k", "remove access"),
    (OFFSET, f"{N}.safe_supply_c=50", f"{N}.safe_supply_c", "an offset is 0 when it is released"),
    (OFFSET, "points.supply_offset_k={min=2}", "points.supply_offset_k.min", "must hold 0"),
    (HEADS, f"{N}.access=read", f"{N}.access", "nothing to control"),
    ((), f"{N}.points.supply_offset_k={{}}", f"{N}.points.supply_offset_k", "give it bms_curve and offset_k"),
    ((), f"{N}.points.flow_m3_h={{unit='m3/hr'}}", f"{N}.points.flow_m3_h.unit", "did you mean 'm³/h'"),
    (TWO_CIRCUITS, "points.supply_c={}", "points.supply_c", "[circuits.<name>.points]"),
    (FLOOR, f"{S}.supply_max_c=70", f"{S}.supply_max_c", "floor in c too hot"),
    (
        FLOOR,
        f"{S}.points.supply_setpoint_c={{max=70, safe_value=60}}",
        f"{S}.points.supply_setpoint_c.safe_value",
        "39 °C",
    ),
    (FLOOR, f"{S}.points.supply_setpoint_c={{min=45, max=70}}", f"{S}.points.supply_setpoint_c.min", "39 °C"),
    (FLOOR, f"{FLOOR_KEY}.1.nominal_w=9000", FLOOR_KEY, "175 W/m²"),
    (FLOOR, f"{FLOOR_KEY}.1.nominal_w=70", FLOOR_KEY, "in watts for the whole floor"),
    (FLOOR, f"{FLOOR_KEY}.1.area_m2=50", FLOOR_KEY, "check each area_m2"),
    (FLOOR, f"{FLOOR_KEY}.1.below=cellar", f"{FLOOR_KEY}[1].below", "ground"),
    (("zones.a.valve.access=none",), "zones.a.points.setpoint_c={}", "zones.a.points.setpoint_c", 'access = "read"'),
    ((), "tariffs.power.price_per_kwh=0.2", "tariffs.power", "rename it to gas"),
    ((), "sources.gas={kind='boiler', tariff='oil'}", "sources.gas.tariff", "add [tariffs.oil]"),
    ((), "hot_water.charge_at='05:30'", "hot_water.charge_at", "square brackets"),
    ((), "trends.points.flow_m3_h={unit='%'}", "trends.points.flow_m3_h.unit", "l/h"),
]


@pytest.mark.parametrize(("others", "mistake", "key", "cure"), REFUSALS, ids=[each[1][:60] for each in REFUSALS])
def test_refusal(others, mistake, key, cure):
    with pytest.raises(InputError) as refusal:
        site_with(*others, mistake)
    assert f".toml: {key}: " in str(refusal.value) and cure in str(refusal.value)
