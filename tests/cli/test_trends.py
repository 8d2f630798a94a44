"""`trends`, on made-up files in the shape of real exports."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from service.cli.main import main

SAMPLES = Path(__file__).parents[1] / "trends" / "samples"
ROOM = {"a.temperature_c": "Room"}
WARMING = np.arange(8) / 10 + 20
SUPPLY = np.arange(50, 58)
METER = np.arange(120_000, 120_080, 10)


@pytest.fixture
def trends(monkeypatch, capsys):
    def run(files, points, *flags):
        mapping = []
        for point, entry in points.items():
            for key, value in (entry if isinstance(entry, dict) else {"column": entry}).items():
                mapping += ["--set", f'trends.points."{point}".{key}={json.dumps(value)}']
        paths = [str(SAMPLES / name) for name in ("site.toml", *files.split())]
        monkeypatch.setattr(sys, "argv", ["hydronic", "trends", *paths, *mapping, *map(str, flags)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


CASES = [
    ("wide-status.csv", ROOM | {"supply_c": "Supply"}, {"supply_c": SUPPLY}),
    ("status-de.csv", {"a.temperature_c": "Raum", "supply_c": "Vorlauf"}, {"supply_c": SUPPLY}),
    ("influx-two-keys.csv", {"a.temperature_c": {"column": "S1", "value_column": "_value"}}, {}),
    ("influx-two-keys.csv", {"a.temperature_c": "S1 temperature"}, {}),
    ("meter-kbtu.csv", ROOM | {"heat_meter_kwh": "Heat (kBTU)"}, {"heat_meter_kwh": [293.071, 303.035]}),
    ("meter-mwh-bare.csv", ROOM | {"heat_meter_kwh": "Heat meter MWh"}, {"heat_meter_kwh": METER}),
    ("meter-unit-column.csv room.csv", ROOM | {"heat_meter_kwh": "Reading"}, {"heat_meter_kwh": METER}),
    (
        "meter-per-interval.csv",
        ROOM | {"heat_meter_kwh": {"column": "Heat", "counts": "since-previous"}},
        {"heat_meter_kwh": [5.5, 11.5, 17.6, 22.3, 24.1, 24.1, 27.7, 40.8]},
    ),
    ("grafana-formatted.csv", ROOM | {"heat_meter_kwh": "Heat"}, {"heat_meter_kwh": [980, 985, 990, 995, 1000, 1000]}),
    (
        "open-meteo.csv room.csv",
        ROOM | {"outdoor_c": "temperature_2m", "ghi_w_m2": "shortwave_radiation"},
        {"outdoor_c": [7, 7.25, 7.5], "ghi_w_m2": [76.25, 78.75, 81.25, 83.75]},  # 80 is the mean of 07:00 to 08:00
    ),
    ("siemens-insight.csv", {"a.temperature_c": "B1.RM1.RT", "a.valve": "B1.RM1.V"}, {"a.valve": [0.4, 0.41, 0.42]}),
    (
        "ha-climate.csv",
        {"a.temperature_c": "climate.office", "a.setpoint_c": "climate.office", "supply_c": "sensor.supply"},
        {"a.setpoint_c": [21] * 4 + [17] * 4, "supply_c": SUPPLY},
    ),
    ("haystack.csv", ROOM, {}),
    ("niagara-es.csv", {"a.temperature_c": {"file": "niagara-es.csv"}}, {}),
    ("niagara-es.csv", ROOM, {}),
]


@pytest.mark.parametrize(("files", "points", "expected"), CASES, ids=[case[0] for case in CASES])
def test_exports_give_their_values(trends, files, points, expected):
    code, out, err = trends(files, points, "--json")
    assert (code, err) == (0, "")
    result = json.loads(out)
    assert list(result) == ["start", "points"] and result["points"].keys() == points.keys()
    assert result["start"] == f"2024-01-15T0{8 if files.startswith(('influx', 'ha-')) else 7}:00:00+00:00"
    for point, values in ({"a.temperature_c": WARMING} | expected).items():
        assert result["points"][point][: len(values)] == pytest.approx(values, abs=1e-3)


def test_a_question_exits_with_2_and_prints_no_result(trends):
    code, out, err = trends("meter-per-interval.csv", ROOM | {"heat_meter_kwh": "Heat"}, "--json")
    assert (code, out) == (2, "")
    assert "meter-per-interval.csv, 'Heat (kWh)'" in err and "trends.points.heat_meter_kwh.counts" in err


def test_a_gap_is_null(trends):
    _, out, _ = trends("wide-status.csv", ROOM | {"supply_c": {"column": "Supply", "max_gap_s": 900}}, "--json")
    assert json.loads(out)["points"]["supply_c"][:5] == [50, 51, None, None, 54]


def test_the_table_and_the_page_show_source_unit_range_and_coverage(trends, tmp_path):
    page = tmp_path / "trends.html"
    _, out, _ = trends("meter-kbtu.csv", ROOM | {"heat_meter_kwh": "Heat"}, "--report", page)
    rows = {" ".join(line.split()) for line in out.splitlines()}
    assert "a.temperature_c meter-kbtu.csv: Room °C (assumed) 20 to 20.7 °C 100 % ▁▂▃▄▅▆▇█" in rows
    assert "heat_meter_kwh meter-kbtu.csv: Heat (kBTU) kBTU 293.07 to 362.82 kWh 100 % ▁▂▃▄▅▆▇█" in rows
    body = page.read_text().partition("<body>")[2]
    assert body.count("Plotly.newPlot") == 2 and "<td>293.07 to 362.82 kWh</td>" in body


def test_a_log_without_rooms_is_shown_with_a_warning(trends):
    code, out, err = trends("meter-unit-column.csv", {"heat_meter_kwh": "Reading"})
    assert code == 0 and "120000 to 120070 kWh" in out and "no room temperature" in err
