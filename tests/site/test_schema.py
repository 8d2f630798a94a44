"""Each refusal names its key and its cure."""

import tomllib

import pytest

from service.core.errors import InputError
from service.core.resources import OFFICE
from service.site.load import build_site, load_site
from service.site.schema import MAX_ZONES

LAYER = "thickness_m = 0.1, density_kg_m3 = 50, specific_heat_j_kgk = 840"
EVERYDAY = "comfort.schedules.everyday"

REFUSALS = [
    ("boiler.suply_max_c=60", "boiler.suply_max_c", "did you mean 'supply_max_c'"),
    ("boilers={}", "boilers", "did you mean 'boiler'"),
    ("boiler=3", "boiler", "should be a table"),
    ("boiler.supply_min_c=80", "boiler.supply_min_c", "below supply_max_c (70)"),
    ("site.latitude=95", "site.latitude", "90, not 95"),
    ("site.latitude=nan", "site.latitude", "finite"),
    ("site.latitude=true", "site.latitude", "give a number"),
    ("site.timezone=Europe/Amsterdan", "site.timezone", "did you mean 'Europe/Amsterdam'"),
    ('site.name=" A"', "site.name", "no space at either end"),
    ("site={name='A', latitude=0, longitude=0}", "site.timezone", "missing"),
    ("pump={shutoff_head_m=2}", "pump", "both shutoff_head_m and curvature, or points"),
    ("pump={points=[{flow_m3_h=1, head_m=2}]}", "pump.points", "at least two"),
    ("pump={points=[{flow_m3_h=0, head_m=1}, {flow_m3_h=1, head_m=2}]}", "pump.points", "must not rise"),
    ("comfort.default=everday", "comfort.default", "did you mean 'everyday'"),
    ("comfort.holidays=Holland", "comfort.holidays", "ISO code"),
    ("comfort.holidays=DE-XX", "comfort.holidays", "ISO code"),
    ("comfort.closed=[{from=2026-05-02, to=2026-05-01}]", "comfort.closed[1].to", "swap"),
    (f"{EVERYDAY}.occupied_c=[24, 21]", f"{EVERYDAY}.occupied_c", "the lower one first"),
    (f"{EVERYDAY}.occupied_c=[68, 75]", f"{EVERYDAY}.occupied_c", "in °C"),
    (f"{EVERYDAY}.occupied.1.days=weekdays", f"{EVERYDAY}.occupied[1].days", '"mon-fri"'),
    (f"{EVERYDAY}.occupied.1.to=25:00", f"{EVERYDAY}.occupied[1].to", 'up to "24:00"'),
    (f"{EVERYDAY}.occupied.1.to=8:00", f"{EVERYDAY}.occupied[1].to", "whole day"),
    ("constructions.roof={resistance_m2k_w=2}", "constructions.roof", "or layers"),
    (f"constructions.roof={{layers=[{{{LAYER}}}]}}", "constructions.roof.layers[1]", "exactly one of conductivity"),
    ("boundaries.room-1.temperature_c=5", "boundaries.room-1", "rename"),
    ("zones.outside.floor_area_m2=5", "zones.outside", "rename"),
    ("zones.attic.floor_area_m2=5", "zones.attic", "add a [[walls]] entry"),
    ("zones.room-2.floor_area_m2=-20", "zones.room-2.floor_area_m2", "not -20"),
    ("zones.room-2.schedule=nights", "zones.room-2.schedule", "use one of demanding, everyday"),
    ("zones.room-2.radiators=[]", "zones.room-2.radiators", "remove the valve"),
    ("zones.room-2.valve.kind=pid", "zones.room-2.valve.kind", "'pi', 'proportional'"),
    ("zones.room-2.valve.band_k=2", "zones.room-2.valve.band_k", "remove it"),
    ("walls.3.between=['rom-2', 'outside']", "walls[3].between", "did you mean 'room-2'"),
    ("walls.3.between=['outside', 'outside']", "walls[3].between", "same space twice"),
    ("walls.3.between=['ground-floor', 'outside']", "walls[3].between", "neither side is a zone"),
    ("walls.3.between=['room-2', 'room-1']", "walls[3].window", '"outside"'),
    ("walls.3.construction=fasade", "walls[3].construction", "did you mean 'facade'"),
    ("walls.3.window.glazing=triple", "walls[3].window.glazing", "double"),
    ("walls.24.tilt_deg=30", "walls[24].azimuth_deg", "south = 180"),
    ("air_exchanges=[{between=['room-1', 'hall'], flow_m3_h=9}]", "air_exchanges[1].between", "use one of room-1"),
    ("air_exchanges=[{between=['room-1', 'room-1'], flow_m3_h=9}]", "air_exchanges[1].between", "name two zones"),
    ("control.setpoint_min_c=30", "control.setpoint_min_c", "below setpoint_max_c"),
    ("bms.main.adapter=bacnet", "weather.source", '"open-meteo"'),
    ("weather.source=file", "weather.file", "KNMI"),
    ("weather.api_key.env=KEY", "weather.source", '"open-meteo"'),
    ("trends.timezone=Mars", "trends.timezone", '"+01:00"'),
    ("trends.encoding=hex", "trends.encoding", '"cp1252"'),
    ("trends.time_column=0", "trends.time_column", "counted from 1"),
    ("trends.points.room2.valve=V2", "trends.points.room2.valve", "did you mean 'room-2.valve'"),
    ("trends.points.supply_c.unit=%", "trends.points.supply_c.unit", "°C or °F or K"),
    ("trends.points.supply_c={min=50, max=20}", "trends.points.supply_c.min", "below max"),
]


@pytest.mark.parametrize(("assignment", "key", "cure"), REFUSALS, ids=[case[0][:40] for case in REFUSALS])
def test_refusal(assignment, key, cure):
    with pytest.raises(InputError) as refusal:
        load_site(OFFICE, [assignment])
    assert str(refusal.value).startswith(f"{OFFICE}: {key}: ")
    assert cure in str(refusal.value)


def test_several_faults_are_named_at_once_up_to_a_limit():
    with pytest.raises(InputError) as refusal:
        load_site(OFFICE, [f"walls.{number}.area_m2=0" for number in range(1, 14)])
    assert "walls[10].area_m2" in str(refusal.value)
    assert str(refusal.value).endswith("and 3 more")


def test_a_site_needs_a_radiator_and_has_a_largest_size():
    table = tomllib.loads(OFFICE.read_text())
    with pytest.raises(InputError, match="no zone has a radiator"):
        build_site(table | {"zones": {name: {"floor_area_m2": 9} for name in table["zones"]}})
    with pytest.raises(InputError, match=f"exceed the limit of {MAX_ZONES}"):
        build_site(table | {"zones": {str(n): table["zones"]["room-2"] for n in range(MAX_ZONES + 1)}})


def test_a_zone_has_a_sensor_if_it_takes_a_setpoint_or_says_so():
    site = load_site(OFFICE, ["zones.corridor.sensor=true", "zones.room-3.sensor=false"])
    assert [name for name, zone in site.zones.items() if zone.has_sensor] == ["room-2", "room-4", "room-5", "corridor"]
