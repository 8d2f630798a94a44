import numpy as np
import pandas as pd
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from service.storage import RESOLUTIONS_S, Change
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
