"""`init` with circuits, emitters and sensors in the table, and sources in its flags."""

import tomllib

import pytest
from typer.testing import CliRunner

from service.cli.main import build_app
from service.commissioning.plausibility import plausibility_warnings
from service.core.errors import InputError
from service.core.resources import EXAMPLES
from service.site.load import load_site
from tests.plant_rooms import HEAT_PUMP, HYBRID, site_with

PLACE = "--latitude 52.1 --longitude 5.18 --timezone Europe/Amsterdam"
RATINGS = "--rating A-7/W55,1.9,13 --rating A7/W35,3.7,18"
SHIPPED = {
    "school": "--built 1980 --use school --source boiler=70 --source boiler=70 --hot-water "
    "--pump proportional-pressure",
    "flats": "--built 1980 --use home --source district --pump constant-pressure --bms-curve=-10:68,18:38",
    "heat-pump-office": f"--built 2000 --water 55/45 --source heat-pump --source boiler {RATINGS} "
    "--pump constant-pressure",
}
HEADER = "room,area,outside walls,radiators,emitter,valve,above,below,circuit,sensor"
ROOM, FLOOR = "a,20,N 5,1500,,,roof,ground,{},{}", "f,30,S 6,2000,UFH,,roof,outside,{},"


def init(rooms, flags, folder, *more):
    arguments = ["init", str(rooms), *PLACE.split(), *flags.split(), "--output", str(folder / "site.toml"), *more]
    return CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False)


def init_rows(rows, flags, folder):
    (folder / "rooms.csv").write_text("\n".join([HEADER, *rows]))
    return init(folder / "rooms.csv", f"--built 2000 {flags}", folder)


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_site_is_what_init_makes_of_its_table_with_tariffs_and_a_meters_points(name, tmp_path):
    shipped = tomllib.loads((EXAMPLES / f"{name}.toml").read_text(encoding="utf-8"))
    result = init(EXAMPLES / f"{name}-rooms.csv", SHIPPED[name], tmp_path, "--name", shipped["site"]["name"])
    del shipped["tariffs"]
    for circuit in shipped["circuits"].values():
        circuit.pop("points", None)
    assert tomllib.loads((tmp_path / "site.toml").read_text(encoding="utf-8")) == shipped
    assert [line for line in result.stderr.splitlines() if line.startswith("doubt") and "tariffs." not in line] == []


def test_a_floor_gets_a_circuit_of_its_own_which_the_bms_curve_of_the_radiators_does_not_steer(tmp_path):
    flags = "--bms-curve=-10:68,18:38 --source district=9kW"
    assert "one of their own" in init_rows([ROOM.format("", "No"), FLOOR.format("")], flags, tmp_path).stderr
    site = load_site(tmp_path / "site.toml")
    assert [(c.name, c.steering) for c in site.plant_room.circuits] == [("radiators", "offset"), ("floor", "setpoint")]
    assert (site.sources["district"].output_w, site.zones["a"].has_sensor) == (9000, False)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--source gas", "--source gas: .*use one of boiler, heat-pump, district"),
        ("--source boiler=0.07", "--source boiler=0.07: .*in kW"),
        ("--source heat-pump", "two or more of --rating"),
        (RATINGS, "add --source heat-pump"),
        (f"--source heat-pump {RATINGS} --rating A2/W35,3,1,15", "--rating A2/W35,3,1,15: .*like A7/W35,3.7,18"),
        (f"--source heat-pump {RATINGS} --rating A2/W35,9,3.1", r"--source heat-pump: ratings\[3\].cop: .*data sheet"),
        ("--bms-curve=-10/68,18/38", "outdoor:supply"),
        ("--bms-curve=-10:38,18:68", "--bms-curve -10:38,18:68: .*must not rise"),
    ],
)
def test_a_bad_flag_is_named_with_its_cure(flags, message, tmp_path):
    with pytest.raises(InputError, match=message):
        init_rows([ROOM.format("", "")], flags, tmp_path)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([FLOOR.format("down"), ROOM.format("", "")], "line 3: no circuit is given"),
        ([ROOM.format("Main", ""), FLOOR.format("main")], "line 2: .*a circuit of its own"),
        ([ROOM.format("", "maybe")], "line 2, column 'sensor'"),
        ([FLOOR.format("").replace("UFH", "heater")], "column 'emitter': .*did you mean 'air-heater'"),
    ],
)
def test_a_bad_cell_is_named_with_its_cure(rows, message, tmp_path):
    with pytest.raises(InputError, match=message):
        init_rows(rows, "", tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "key", "cure"),
    [
        ((*HYBRID, "circuits.north.sources=['gas', 'air']"), "sources.air", "it never runs"),
        ((*HEAT_PUMP, "circuits.north.supply_max_c=75"), "sources.air", "which no rating shows"),
        (("sources.gas={kind='boiler', output_w=7e7}",), "sources.gas", "check its output's unit"),
        (("sources.gas={kind='boiler', output_w=2000}",), "sources.gas", "short of what the rooms need"),
    ],
)
def test_an_unlikely_source_is_doubted(settings, key, cure):
    assert any(doubt.startswith(key) and cure in doubt for doubt in plausibility_warnings(site_with(*settings)))
