"""`check` and `points`."""

import json
import tomllib
from contextlib import closing

import pytest
from typer.testing import CliRunner

from service.cli.main import build_app
from service.core.clocks import SystemClock
from service.core.errors import InputError
from service.core.resources import OFFICE
from tests.adapters.bacnet.device import BacnetDevice
from tests.adapters.bench import SENSORS, SETPOINTS, assignments, steady_weather
from tests.adapters.modbus.server import ModbusServer
from tests.adapters.priva.cloud import ENVIRONMENT, PrivaCloud
from tests.adapters.weather.sources import knmi_text

ROOM = "room-2.temperature_c"
ONE_ROOM = [f"zones.room-{number}.valve={{kind='thermostatic'}}" for number in (3, 4, 5)]


def hydronic(command, settings=(), *flags):
    arguments = [command, str(OFFICE), *(part for setting in settings for part in ("--set", setting)), *flags]
    return CliRunner().invoke(build_app(arguments), arguments, env=ENVIRONMENT, catch_exceptions=False)


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    return [steady_weather(tmp_path_factory.mktemp("weather")), *ONE_ROOM]


@pytest.fixture
def device():
    with closing(BacnetDevice()) as device:
        yield device


@pytest.fixture
def cloud():
    with closing(PrivaCloud(SystemClock(), live=False)) as cloud:
        yield cloud


def test_the_office_passes_and_no_file_is_made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = hydronic("check", [], "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["ok"], report["states"], report["inputs"]) == (0, True, 65, 5)
    assert report["weather"]["answers"] and report["control_refused"] == []
    assert {point["verdict"] for point in report["points"].values()} == {"ok"}
    assert list(tmp_path.iterdir()) == []


def test_each_point_has_its_value_age_and_verdict_and_nothing_is_written(real, device, cloud):
    cloud.set("supply_c", 160)
    device.set("room-2.setpoint_c", 17)
    result = hydronic("check", [*real, *assignments(cloud, SENSORS, "cloud"), *assignments(device, SETPOINTS)])
    lines = {line.split()[0]: " ".join(line.split()[1:]) for line in reversed(result.stdout.splitlines()) if line}
    assert lines[ROOM].startswith("21 °C ") and lines[ROOM].endswith(" s ok")
    assert lines["supply_c"].endswith("dropped: 160 °C is implausible (above 120 °C)")
    assert lines["room-2.setpoint_c"] == "17 °C live overridden"
    assert result.exit_code == 1 and "No heartbeat is mapped" in result.stdout
    assert set(device.requests) == {"ReadPropertyMultipleRequest"} and cloud.called("/made-up") == []


@pytest.mark.parametrize("mode, status", [("shadow", 0), ("control", 1)])
def test_a_refusal_of_control_is_a_problem_only_if_the_file_asks_for_it(real, cloud, mode, status):
    del cloud.options["write"]
    result = hydronic("check", [*real, *assignments(cloud, [ROOM, "heat_enable"]), f"operation.mode={mode}"], "--json")
    unmapped, unwritable = json.loads(result.stdout)["control_refused"]
    assert unmapped == "points.supply_setpoint_c, zones.room-2.points.setpoint_c: not mapped"
    assert "heat_enable: there is no way to write" in unwritable and result.exit_code == status


def test_a_dead_bms_a_missing_sensor_and_stale_weather_are_each_named_once(real, tmp_path):
    (tmp_path / "old.txt").write_text(knmi_text())
    with closing(ModbusServer()) as server:
        server.stop()
        settings = [*real, f"weather.file={tmp_path / 'old.txt'}", *assignments(server, SETPOINTS)]
        result = hydronic("check", settings, "--json")
    bms, sensor, weather = json.loads(result.stdout)["problems"]
    assert "no connection to 127.0.0.1" in bms and "temperature_c is not mapped" in sensor and "no forecast" in weather
    assert result.exit_code == 1


def test_a_secret_that_only_the_daemon_needs_is_checked_too():
    with pytest.raises(InputError, match="NOT_SET_ANYWHERE"):
        hydronic("check", ['operation.webhook={env="NOT_SET_ANYWHERE"}'])


def test_listed_addresses_can_be_pasted_into_the_site_file(real, cloud):
    odd = 'Hall [bold] "east" \\ 😀'
    cloud.values = {odd: 20.0}
    result = hydronic("points", [*real, *assignments(cloud, [])])
    line = result.stdout.splitlines()[1]
    assert tomllib.loads("address = " + line[line.index("{") : line.index("}") + 1])["address"] == cloud.address(odd)
    assert result.exit_code == 0 and odd in line


def test_a_protocol_that_cannot_list_says_so_beside_one_that_can(real, device):
    modbus = 'bms.meters={adapter="modbus", host="127.0.0.1"}'
    result = hydronic("points", [*real, modbus, *assignments(device, [])], "--json")
    report = json.loads(result.stdout)
    assert [point["name"] for point in report["points"]["main"]] == [*SENSORS, *SETPOINTS]
    assert "cannot list" in report["not_listed"]["meters"] and result.exit_code == 0
    assert hydronic("points", [*real, modbus]).exit_code == 1


@pytest.mark.parametrize(("value", "is_a_problem"), [(0, True), (80, False)])
def test_a_written_point_outside_its_range_is_doubted_and_one_like_an_offset_is_a_problem(
    real, device, value, is_a_problem
):
    settings = [*real, *assignments(device, [*SENSORS, *SETPOINTS])]
    device.set("supply_setpoint_c", value)
    report = json.loads(hydronic("check", settings, "--json").stdout)
    assert any(doubt.startswith(f"points.supply_setpoint_c: it holds {value} °C") for doubt in report["doubts"])
    assert any("may be an offset" in problem for problem in report["problems"]) is is_a_problem
