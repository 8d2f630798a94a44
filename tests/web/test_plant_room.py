"""Circuits, sources and rooms with heads, through the API and the metrics."""

import csv
import io
from dataclasses import replace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from service.core.timegrid import STEP
from service.records import CircuitRecord, SourceRecord, ZoneRecord
from tests.storage.samples import cycle
from tests.web.buildings import example, mixed_day, mixed_in_control, released
from tests.web.serving import client_of, day_in_control, publish


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    with client_of(*mixed_in_control(), tmp_path_factory.mktemp("plant")) as client:
        yield client


def metrics_of(client):
    families = text_string_to_metric_families(client.get("http://localhost/metrics").text)
    return {
        (
            one.name.removeprefix("hydronic_"),
            *(value for key, value in sorted(one.labels.items()) if key != "site"),
        ): one.value
        for family in families
        for one in family.samples
    }


def test_the_status_lists_circuits_and_sources_and_the_old_fields_are_the_first_circuits(plant):
    now, readings = plant.get("status").json()["cycle"], mixed_in_control()[1][-1].readings
    floor, radiators = now["circuits"]
    assert now["supply_c"] == floor["supply_c"] == readings["circuits.floor.supply_c"]
    assert (floor["offset_k"], now["supply_setpoint_c"]) == (None, floor["supply_setpoint_c"])
    assert (radiators["steering"], radiators["return_c"]) == ("offset", readings["circuits.radiators.return_c"])
    assert [(one["kind"], one["price_per_kwh"]) for one in now["sources"]] == [("heat-pump", 0.26), ("boiler", 0.11)]
    assert plant.get("cycles").json()["items"][0]["circuits"] == now["circuits"] and not now["hot_water"]


def test_the_plan_goes_by_circuit_and_source(plant):
    plan = plant.get("plan").json()
    assert [one["name"] for one in plan["circuits"]] == ["floor", "radiators"]
    assert (plan["supply_c"], plan["leading_zone"]) == tuple(map(plan["circuits"][0].get, ("supply_c", "leading_zone")))
    assert plan["sources"][0]["price_per_kwh"][:4] == [0.26, 0.26, 0.26, 0.16]
    assert sum(one["bought_w"][0] for one in plan["sources"]) == pytest.approx(plan["fuel_w"][0], abs=1)


def test_history_goes_by_circuit_and_a_bare_name_is_the_first_circuits(plant):
    names = ["supply_c", "circuits.floor.supply_c", "circuits.floor.return_c", "sources.heat-pump.price_per_kwh"]
    series = {
        name: found[-1] for name, found in plant.get("history", params={"series": names}).json()["series"].items()
    }
    supply_c = pytest.approx(mixed_in_control()[1][-1].circuits[0].supply_c, abs=1e-4)
    assert list(series.values()) == [supply_c, supply_c, None, 0.26]
    assert not {"supply_c", "supply_setpoint_c", "price_per_kwh"} & set(plant.get("history").json()["series"])
    assert "did you mean 'circuits.floor.supply_c'" in plant.get("history?series=circuits.flor.supply_c").text


def test_metrics_go_by_circuit_and_source(plant):
    found, record = metrics_of(plant), mixed_in_control()[1][-1]
    (floor, radiators), pump = record.circuits, record.sources[0]
    assert (
        found["supply_temperature_celsius",] == found["circuit_supply_temperature_celsius", "floor"] == floor.supply_c
    )
    assert found["circuit_supply_offset_celsius", "radiators"] == radiators.offset_k
    assert ("circuit_supply_offset_celsius", "floor") not in found
    assert found["circuit_flow_cubic_meters_per_second", "radiators"] == radiators.flow_m3_h / 3600
    assert found["circuit_info", "radiators", "offset"] == found["circuit_zone_info", "radiators", "up-2"] == 1
    assert found["source_estimated_bought_joules_total", "heat-pump"] == pump.bought_w * 900
    assert found["source_estimated_co2_grams_total", "heat-pump"] == pytest.approx(0.27 * pump.bought_w / 4, rel=1e-3)
    assert found["zone_estimated_setting_celsius", "up-2"] == pytest.approx(20, abs=0.3)


def test_a_charge_shows_while_it_lasts(tmp_path):
    site, records = mixed_day()
    with client_of(site, records[:18], tmp_path) as client:  # until 13:15
        assert client.get("status").json()["cycle"]["hot_water"] and metrics_of(client)["hot_water_charging",] == 1
        publish(client.daemon.runtime, replace(records[17], readings={"hot_water": 0.0}), [])
        assert not client.get("status").json()["cycle"]["hot_water"]


def test_only_a_head_that_throttles_a_cold_room_is_blamed(tmp_path):
    rooms = {"flat-1": (19.2, 20), "flat-4": (19.2, 22), "flat-8": (16, 20), "flat-11": (21.5, 20)}
    zones = {name: ZoneRecord(21, 24, True, air_c, setting_c=set_c) for name, (air_c, set_c) in rooms.items()}
    record = replace(cycle(0), zones=zones | {"flat-2": ZoneRecord(21, 24, True, estimate_c=20, opening=0.9)})
    with client_of(example("flats"), [record], tmp_path) as client:
        found = {zone["name"]: zone for zone in client.get("zones").json()["items"]}
    assert [name for name, zone in found.items() if zone["set_too_low"]] == ["flat-1"]
    keys = ("watched", "represented", "has_sensor", "comfort", "valve", "valve_measured", "circuits")
    assert [found["flat-2"][key] for key in keys] == [False, True, False, "cold", 0.9, False, ["main"]]


def test_records_of_the_first_release_still_show(tmp_path):
    site, records, _ = day_in_control()
    with client_of(site, [*map(released, records[-2:])], tmp_path) as client:
        now, plan = client.get("status").json()["cycle"], client.get("plan").json()
        assert (now["sources"], now["circuits"][0]["supply_c"]) == ([], records[-1].readings["supply_c"])
        assert (plan["sources"], plan["circuits"][0]["supply_c"]) == ([], records[-1].plan.supply_c)
        series = client.get("history?series=supply_setpoint_c&series=cost_per_h").json()["series"]
        assert [found[-1] for found in series.values()] == [round(records[-1].supply_setpoint_c, 4), None]
        assert metrics_of(client)["circuit_estimated_heat_joules_total", "main"] > 0


def test_names_stay_text_and_a_negative_price_breaks_no_counter(office, tmp_path):
    name = 'a"} 1 \\;=2+2&b'
    circuits = [CircuitRecord(each, supply_setpoint_c=40) for each in (name, "other")]
    sources = [SourceRecord(each, "boiler", name, -0.1, True, 900, 1000, -0.1, 0.2) for each in (name, "other")]
    record = cycle(0, circuits=circuits, sources=sources)
    with client_of(office, [record], tmp_path) as client:
        found, wanted = metrics_of(client), f"circuits.{name}.supply_setpoint_c"
        assert (found["circuit_supply_setpoint_celsius", name], found["source_estimated_cost_per_hour", name]) == (
            40,
            -0.1,
        )
        span = {"start": record.time.isoformat(), "end": (record.time + STEP).isoformat()}
        assert client.get("history", params=span | {"series": wanted}).json()["series"] == {wanted: [40]}
        text = client.get("history", params=span | {"format": "csv"}).text
    assert not [cell for cell in next(csv.reader(io.StringIO(text), delimiter=";")) if cell.startswith("=")]
