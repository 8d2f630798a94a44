import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.core.errors import InputError
from service.core.resources import OFFICE
from service.site.load import load_site
from service.site.points.checks import unmapped_sensors, unmapped_setpoints
from service.site.points.specs import mapped_specs, plant_specs

REAL = ["weather.file=never-opened.epw", "bms.main.adapter=modbus"]
SETPOINT = "zones.room-2.points.setpoint_c"


def spec_of(key, table):
    (spec,) = mapped_specs(load_site(OFFICE, [*REAL, f"{key}={{address=1, {table}}}"])).values()
    return spec


@pytest.mark.parametrize(
    "role, table, number, ours",
    [
        ("supply_c", 'unit="°F"', 212, 100),
        ("supply_c", 'unit="degF", scale=0.1', 1040, 40),
        ("outdoor_c", 'unit="K", scale=0.01', 26_315, -10),
        ("outdoor_c", "scale=0.5, offset=-40", 90, 5),
        ("heat_meter_kwh", 'unit="GJ"', 3.6, 1000),
        ("heat_meter_kwh", 'unit="MWh"', 1.5, 1500),
        ("gas_meter_kwh", 'unit="m3", kwh_per_m3=9.77, scale=0.01', 1000, 97.7),
    ],
)
def test_numbers_convert_both_ways(role, table, number, ours):
    spec = spec_of(f"points.{role}", table)
    assert spec.from_bms(number) == pytest.approx(ours) and spec.to_bms(ours) == pytest.approx(number)


def test_a_valve_that_reports_how_far_it_is_shut():
    assert spec_of("zones.room-2.points.valve", 'unit="%", scale=-1, offset=100').from_bms(25) == pytest.approx(0.75)


def test_limits_and_steps_are_in_the_points_unit():
    spec = spec_of(SETPOINT, 'unit="°F", min=59, max=77, step=2, safe_value=68')
    assert (spec.low, spec.high, spec.safe_value) == pytest.approx((15, 25, 20))
    assert [spec.to_bms(spec.nearest(value)) for value in (0, 21.3, 40)] == [60, 70, 76]


@pytest.mark.parametrize("table, written", [("min=5", 21.4), ("scale=0.5", 21.5), ("scale=0.01", 21.4), ("step=1", 21)])
def test_the_default_step_follows_the_scale(table, written):
    assert spec_of(SETPOINT, table).nearest(21.37) == pytest.approx(written)


@pytest.fixture(scope="module")
def coarse():
    return spec_of(SETPOINT, "min=15.2, max=24.9, step=0.5")


@given(value=st.floats(allow_nan=False), low=st.floats(-50, 50), width=st.floats(0, 20))
def test_nearest_is_always_a_value_that_the_device_takes(coarse, value, low, width):
    allowed = [step / 2 for step in range(31, 50)]
    nearest = coarse.nearest(value, low, low + width)
    assert nearest in allowed and coarse.nearest(nearest) == nearest
    if within := [each for each in allowed if low <= each <= low + width]:
        wanted = min(max(value, 0), 50)
        assert abs(nearest - wanted) <= min(abs(each - wanted) for each in within) + 1e-9


def test_safe_values_default_to_warm(office):
    safe = {name: spec.safe_value for name, spec in plant_specs(office).items() if spec.written}
    rooms = {f"room-{number}.setpoint_c": 22.5 for number in range(2, 6)}
    assert safe == {"supply_setpoint_c": 70, "heat_enable": 1, "heartbeat": None, **rooms}


def test_a_simulation_keeps_a_real_sites_steps_but_not_its_units():
    site = load_site(OFFICE, [*REAL, f'{SETPOINT}={{address=1, unit="°F", step=1.8}}'])
    mapped, plain = (plant_specs(site)[f"room-{number}.setpoint_c"] for number in (2, 3))
    assert (mapped.step, mapped.to_bms(20)) == (pytest.approx(1), 20)
    assert plain.step is None and math.isinf(plain.max_age_s)


def test_a_real_site_must_map_its_sensors_to_run_and_its_setpoints_to_control(office):
    site = load_site(OFFICE, [*REAL, "zones.room-2.points.temperature_c.address=1", "zones.room-3.sensor=false"])
    assert unmapped_sensors(site) == [f"zones.room-{number}.points.temperature_c" for number in (4, 5)]
    assert unmapped_setpoints(site)[:2] == ["points.supply_setpoint_c", SETPOINT]
    assert unmapped_sensors(office) == unmapped_setpoints(office) == []


@pytest.mark.parametrize(
    "assignments, message",
    [
        (['points.supply_c={address=1, bms="mian"}'], r"points\.supply_c\.bms: .*did you mean 'main'"),
        (["bms.other.adapter=bacnet", "points.supply_c.address=1"], r"supply_c\.bms: missing.*main, other"),
        (["bms={}", "points.supply_c.address=1"], "no BMS is named"),
        (["points.supply_c.min=1"], r"supply_c\.address: missing"),
        (['points.supply_c={address=1, unit="%"}'], r"supply_c\.unit: .*°C, °F, K"),
        (['points.heat_enable={address=1, unit="%"}'], "has no unit"),
        (['points.gas_meter_kwh={address=1, unit="m³"}'], "kwh_per_m3"),
        (['points.heat_meter_kwh={address=1, unit="m³", kwh_per_m3=10}'], "for the gas meter"),
        (["points.supply_c={address=1, scale=0}"], "must not be 0"),
        (["points.supply_c={address=1, min=130}"], "range 130 °C to 120 °C is empty"),
        (["points.supply_c={address=1, step=1}"], r"step: this point is never written"),
        ([f"{SETPOINT}={{address=1, min=59, max=77}}"], r"setpoint_c\.max: .*check the point's unit"),
        ([f"{SETPOINT}={{address=1, step=40}}"], "leaves no choice"),
        ([f"{SETPOINT}={{address=1, scale=0.1, safe_value=210}}"], r"safe_value: lies outside 5 °C to 35 °C"),
        (["zones.room-1.points.setpoint_c.address=1"], "takes no setpoint"),
        (["zones.room-2.sensor=false", "zones.room-2.points.temperature_c.address=1"], "sensor = false"),
        ([f"{SETPOINT}.address=1", "points.heartbeat.address=1"], "heartbeat is written to this address too"),
    ],
)
def test_a_bad_mapping_is_refused_with_its_key_and_cure(assignments, message):
    with pytest.raises(InputError, match=message):
        load_site(OFFICE, [*REAL, *assignments])
