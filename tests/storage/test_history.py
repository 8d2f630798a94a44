import numpy as np
import pandas as pd
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from service.records import CircuitRecord, SourceRecord
from service.storage import RESOLUTIONS_S, Change
from service.storage.history import series_of
from tests.storage.samples import at, cycle, write_cycles


def test_every_resolution_agrees_with_pandas_whatever_the_order_of_writing(store):
    steps = np.random.default_rng(1).permutation([*range(90), *range(130, 288)])[:200].tolist()
    for batch in (steps[:1], steps[1:150], steps[150:]):
        write_cycles(store, batch)
    measured = pd.Series({at(step): cycle(step).zones["b"].temperature_c for step in steps})
    on_grid = measured.reindex([at(step) for step in range(288)])
    for resolution_s in RESOLUTIONS_S:
        expected = on_grid.resample(f"{resolution_s}s").mean()
        history = store.history(None, at(0), at(288), resolution_s)
        assert_allclose(history.series["b.temperature_c"], expected, rtol=1e-12)
        assert list(history.time_s) == [moment.timestamp() for moment in expected.index]


def test_a_repeat_replaces_its_quarter_hour_in_the_means_too(store):
    write_cycles(store, range(4))
    store.write([Change(cycle(3, uid="again", readings={"outdoor_c": 9.0}))])
    write_cycles(store, [3])  # the first one again, as from the spool
    assert_array_equal(store.history(["outdoor_c"], at(1), at(5), 3600).series["outdoor_c"], [3, nan])


def test_history_outlives_an_edit_of_the_building(store):
    store.write([Change(cycle(0, zones=["old", "kept"]))])
    store.write([Change(cycle(1, zones=["kept", "new"]))])
    series = store.history(["new.low_c", "old.low_c", "kept.low_c", "never"], at(0), at(2), 900).series
    assert_array_equal(list(series.values()), [[nan, 20], [20, nan], [20, 20], [nan, nan]])
    assert_array_equal(store.history(["old.high_c"], at(0), at(2), 86_400).series["old.high_c"], [23])


def test_a_meter_keeps_every_digit(store):
    store.write([Change(cycle(0, readings={"gas_meter_kwh": 123_456_789.123}))])
    assert store.history(None, at(0), at(1), 900).series["gas_meter_kwh"][0] == 123_456_789.123


AIR = SourceRecord("air", "heat-pump", "electricity", -0.02, True, 3000, 1000, -0.02, 0.27)
GAS = SourceRecord("gas", "boiler", "gas", 0.11, False, 1800, 2000, 0.22, 0.36)


def plant_series(**changes):
    series = series_of(cycle(0, zones=[], **changes))
    return {name: value for name, value in series.items() if name not in ("heat_w", "fuel_w", "hot_water")}


def test_an_only_circuit_and_source_have_bare_names():
    only = CircuitRecord("flats", "offset", supply_setpoint_c=50, offset_k=-5, heat_w=3000)
    assert plant_series(readings={}, circuits=[only], sources=[AIR]) == {
        "supply_setpoint_c": 50,
        "supply_offset_k": -5,
        "price_per_kwh": -0.02,
        "cost_per_h": -0.02,
        "co2_kg_per_h": 0.27,
    }


def test_several_go_by_name_and_no_guess_passes_for_a_reading_or_a_price():
    circuits = [
        CircuitRecord("a.b", supply_setpoint_c=40, heat_w=9),
        CircuitRecord("c", "watched", supply_setpoint_c=60),
    ]
    series = plant_series(readings={"circuits.c.supply_setpoint_c": 57.0}, circuits=circuits, sources=[AIR, GAS])
    assert {name: value for name, value in series.items() if not name.startswith("sources.")} == {
        "circuits.a.b.supply_setpoint_c": 40,
        "circuits.a.b.heat_w": 9,
        "circuits.c.supply_setpoint_c": 57,
        "cost_per_h": 0.2,
        "co2_kg_per_h": 0.63,
    }
    assert (series["sources.air.price_per_kwh"], series["sources.gas.bought_w"]) == (-0.02, 2000)
    assert "sources.gas.price_per_kwh" not in series
