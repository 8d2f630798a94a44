"""`check`, `simulate` and `identify` on a site with circuits."""

import json
from contextlib import closing
from unittest import mock

import pytest
from bacpypes3.local.analog import AnalogValueObjectCmd
from typer.testing import CliRunner

from service.cli.main import build_app
from service.site.mapping import point_key
from tests.adapters.bacnet.device import BacnetDevice
from tests.adapters.bench import steady_weather, toml
from tests.adapters.modbus.server import ModbusServer
from tests.plant_rooms import FILE, HEADS, HYBRID, METERED, OFFSET, TWO_CIRCUITS

SHIFT = "circuits.north.supply_offset_k"
# Each point's number in the BMS, and its unit there.
POINTS = {
    SHIFT: (-9, "°F"),
    "circuits.north.return_c": (38, "°C"),
    "circuits.north.flow_m3_h": (450, "l/h"),
    "circuits.south.supply_setpoint_c": (44, "°C"),
    **{f"{zone}.temperature_c": (21, "°C") for zone in "abc"},
}


def hydronic(command, settings, *flags):
    arguments = [command, str(FILE), *(part for setting in settings for part in ("--set", setting)), *map(str, flags)]
    return json.loads(CliRunner().invoke(build_app(arguments), [*arguments, "--json"], catch_exceptions=False).stdout)


def serve(server, number, point, value):
    """Returns its address."""
    if server.adapter == "modbus":
        server.fill("holding", number, [value % 65_536])
        return number
    server.add(point, AnalogValueObjectCmd, value)
    return server.address(point)


@pytest.mark.parametrize(
    ("kind", "shift"), [(ModbusServer, -9), (ModbusServer, 80), pytest.param(BacnetDevice, -9, marks=pytest.mark.slow)]
)
def test_check_reads_each_circuits_points_and_tells_a_setpoint_from_an_offset(kind, shift, tmp_path):
    with closing(kind()) as server:
        settings = [*TWO_CIRCUITS, *OFFSET, *HEADS, steady_weather(tmp_path), "operation.mode=control"]
        settings.append(f"bms.main={toml({'adapter': server.adapter, **server.options})}")
        for number, (point, (value, unit)) in enumerate((POINTS | {SHIFT: (shift, "°F")}).items()):
            settings.append(
                f"{point_key(point)}={toml({'address': serve(server, number, point, value), 'unit': unit})}"
            )
        report = hydronic("check", settings, "--data-dir", tmp_path)
    points = report["points"]
    assert [points[name]["value"] for name in POINTS][:4] == pytest.approx([shift / 1.8, 38, 0.45, 44])
    assert [name for name in POINTS if points[name]["written"]] == [SHIFT, "circuits.south.supply_setpoint_c"]
    assert ["may be a setpoint" in problem for problem in report["problems"]] == [True] * (shift > 0)


@pytest.mark.slow
def test_identify_reads_back_what_simulate_traced(tmp_path):
    settings, trace = [*TWO_CIRCUITS, *OFFSET, *METERED, *HYBRID], tmp_path / "trace.csv"
    with mock.patch("service.simulation.closed_loop.WARM_UP_DAYS", 1):
        hydronic("simulate", settings, "--days", 1, "--start", "2026-01-12", "--controller", "curve", "--trace", trace)
    result = hydronic("identify", [*settings, "calibration.fit_days=1"], "--data", trace, "--data-dir", tmp_path)
    assert result["rmse_fit_k"] < 0.05 and result["rmse_validation_k"] < 0.1
