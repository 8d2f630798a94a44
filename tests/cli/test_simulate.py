import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from service.core.resources import OFFICE

ROOMS = [f"room-{number}" for number in range(2, 6)]


def hydronic(command, *arguments, site=OFFICE):
    line = [Path(sys.executable).with_name("hydronic"), command, site, *arguments]
    return subprocess.run(list(map(str, line)), capture_output=True, text=True, check=False)


def result(*arguments, **options):
    done = hydronic(*arguments, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.slow
def test_the_scores_can_be_worked_out_from_the_trace(tmp_path):
    scores = result("simulate", "--days", 1, "--trace", tmp_path / "trace.csv")
    with (tmp_path / "trace.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["scored"] for row in rows] == ["0"] * 384 + ["1"] * 96
    assert rows[384]["time"] == "2022-01-10T00:00:00+01:00"
    true_c = np.array([[float(row[f"{room}.temperature_c"]) for room in ROOMS] for row in rows[384:]])
    supply_c = np.array([float(row["supply_setpoint_c"]) for row in rows[384:]])
    at_work = np.array([["08:00" <= row["time"][11:16] < "18:00"] for row in rows[384:]])
    miss_k = np.abs(true_c - np.clip(true_c, np.where(at_work, 22.5, 20), np.where(at_work, 24, 22)))
    assert scores["violation_total_k"] == pytest.approx(miss_k.sum(), abs=0.01)
    assert scores["supply_sum_c"] == pytest.approx(supply_c.sum(), abs=0.01)
    assert scores["cost"] == pytest.approx(np.sum(supply_c**2 + 1e4 * miss_k.max(axis=1) ** 2), rel=1e-3)
    assert scores["too_cold_k"] < 0.5
    assert scores["fallback_cycles"] == 0
    assert 0.87 < scores["heat_kwh"] / scores["fuel_kwh"] < 0.98


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("simulate", "--start", "10/01/2022"), "--start"),
        (("simulate", "--plant", "realistc"), "realistic"),
        (("simulate", "--device", "gain=many"), "gain=2.4"),
        (("simulate", "--device", "radio-heads", "--plant", "energyplus"), "devices of its own"),
        (("simulate", "--trace", "/no/such/folder/trace.csv"), "--trace"),
        (("compare", "--controller", "mpc,curv"), "curve"),
    ],
)
def test_a_bad_flag_is_named_with_its_cure(arguments, named):
    done = hydronic(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert named in done.stderr


@pytest.mark.slow
def test_compare_runs_every_controller_and_keeps_names_as_text(tmp_path):
    site, report = tmp_path / "site.toml", tmp_path / "report.html"
    site.write_text(OFFICE.read_text().replace("[zones.room-2]", '[zones."room-2"]').replace("room-2", "<img src=x>"))
    scores = result("compare", "--days", 1, "--start", "2022-01-11", "--report", report, site=site)["controllers"]
    ours = scores.pop("mpc")
    assert set(scores) == {"paper", "no-valves", "nominal-flow", "curve"}
    assert all(ours["violation_total_k"] < rival["violation_total_k"] for rival in scores.values())
    assert ours["fuel_kwh"] < scores["curve"]["fuel_kwh"]
    assert "<img src=x>" not in report.read_text()
    assert "<script src" not in report.read_text()


@pytest.mark.slow
def test_other_thermostats_without_feedback_keep_their_rooms_warm():
    kinds = {"room-2": "on-off", "room-3": "proportional", "room-4": "ideal", "room-5": "pi"}
    valves = [f'--set=zones.{z}.valve={{kind="{kind}", position_feedback=false}}' for z, kind in kinds.items()]
    scores = result("simulate", "--days", 1, "--set", "comfort.default=everyday", *valves)
    assert scores["fallback_cycles"] == 0
    assert scores["too_cold_k"] < 2


@pytest.mark.slow
def test_the_reference_week(shared_data):
    scores = result("simulate", "--weather", shared_data / "weather" / "knmi_de_bilt.zip")
    assert scores["violation_total_k"] <= 2
    assert scores["valve_writes_per_day"] <= 40
    assert scores["fallback_cycles"] == 0


def test_a_rehearsed_fault_shows_among_the_alarms():
    scores = result("simulate", "--days", 1, "--controller", "curve", "--fault", "outdoor-fahrenheit@6")
    start = "2022-01-10T05:00:00+00:00"
    assert scores["alarms"] == [{"kind": "reading", "subject": "outdoor_c", "severity": "warning", "start": start}]
