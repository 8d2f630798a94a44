"""A circuit's columns, from files, from stored cycles and from a simulation's trace."""

from datetime import timedelta

import numpy as np
import pytest

from service.calibration.preprocess import preprocess
from service.core.errors import InputError
from service.simulation.closed_loop import Run
from service.simulation.trace import write_trace
from service.trends.files.read import read_trend_files
from service.trends.from_records import log_from_cycles
from tests.plant_rooms import CURVE, METERED, OFFSET, TWO_CIRCUITS, rig_with, site_with
from tests.rig import MONDAY_MORNING

FLOW, SHIFT, RETURN = (f"circuits.north.{role}" for role in ("flow_m3_h", "supply_offset_k", "return_c"))


def read(tmp_path, point, heading, cell, entry="{column='x'}"):
    rows = [f"{MONDAY_MORNING + timedelta(minutes=15 * row):%FT%TZ},{20 + row / 10},{cell}" for row in range(8)]
    (tmp_path / "log.csv").write_text("\n".join([f"time,a.temperature_c,{heading}", *rows]), encoding="utf-8")
    site = site_with(*TWO_CIRCUITS, *OFFSET, *[f"trends.points.{point}={entry}"] * (heading != point))
    return read_trend_files(site, [tmp_path / "log.csv"]).columns[point][3]


@pytest.mark.parametrize(
    ("point", "heading", "cell", "value"),
    [
        (FLOW, FLOW, 0.9, 0.9),
        (FLOW, "x (m³/h)", 0.9, 0.9),
        (FLOW, "x [l/h]", 900, 0.9),
        (FLOW, "x", "0.25 l/s", 0.9),
        (SHIFT, SHIFT, -9, -9),
        (SHIFT, "x (K)", -9, -9),
        (SHIFT, "x (°C)", -9, -9),
        (SHIFT, "x (°F)", -9, -5),
        (RETURN, "x (°F)", 104, 40),
        ("hot_water", "x", "On", 1),
    ],
)
def test_each_unit_is_converted_and_an_offset_as_a_difference(tmp_path, point, heading, cell, value):
    assert read(tmp_path, point, heading, cell) == pytest.approx(value)


def test_the_site_file_may_state_a_flows_unit_and_a_unit_that_is_no_flow_is_refused(tmp_path):
    assert read(tmp_path, FLOW, "x", 15, "{column='x', unit='l/min'}") == pytest.approx(0.9)
    with pytest.raises(InputError, match="its unit is not m³/h"):
        read(tmp_path, FLOW, "x (kW)", 15)


def test_stored_cycles_and_a_trace_give_the_fit_the_same_circuits(tmp_path):
    rig = rig_with(CURVE, *TWO_CIRCUITS, *OFFSET, *METERED, "zones.b.valve.access=read", "zones.b.sensor=true")
    rig.bms.override(SHIFT, -7)
    records = rig.run(8)
    write_trace(Run(rig.site, "curve", "", 0, np.zeros(len(records)), records=records), tmp_path / "trace.csv")
    stored, traced = log_from_cycles(rig.site, records), read_trend_files(rig.site, [tmp_path / "trace.csv"])
    for point in (SHIFT, FLOW, RETURN, "circuits.south.supply_c", "circuits.south.supply_setpoint_c", "b.setpoint_c"):
        assert traced.columns[point] == pytest.approx(stored.columns[point], abs=1e-3), point
    assert set(traced.columns[SHIFT]) == {-7}
    data = preprocess(rig.site, stored)
    assert data.supply_c[2:] == pytest.approx(
        np.array([each.elapsed.circuit_supply_c for each in records[3:]]), abs=0.2
    )
    assert (data.flow_kg_s[2:, 0] > 0).all() and np.isnan(data.flow_kg_s[:, 1]).all()
