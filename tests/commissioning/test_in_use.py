"""The learning period and the verdict, through the real cycle and the real command."""

import json
from datetime import date

import numpy as np
from typer.testing import CliRunner

from service.cli.main import build_app
from service.core.clocks import SystemClock
from service.core.resources import OFFICE
from service.simulation.closed_loop import simulate
from service.site.load import load_site
from service.weather.source import open_weather


def test_the_learning_period_stirs_the_rooms_inside_their_band_and_then_ends():
    site = load_site(OFFICE, ["comfort.default=everyday", "learning.until=2026-01-12"])
    run = simulate(site, open_weather(site, SystemClock()), date(2026, 1, 12), 2, controller="curve")
    learning, after = run.scored[:96], run.scored[96:]
    assert all("learning" in record.reason for record in learning)
    assert not any("learning" in record.reason for record in after)
    assert len({record.zones["room-2"].setpoint_c for record in learning}) > 10
    assert np.unique([record.zones["room-2"].setpoint_c for record in after]).round(1).tolist() == [16.3, 21.3]
    assert max(zone.temperature_c or 0 for record in learning[:28] for zone in record.zones.values()) < 24


def test_check_shows_doubts_and_the_verdict_without_failing(tmp_path):
    arguments = ["check", str(OFFICE), "--json", "--data-dir", str(tmp_path / "none")]
    arguments += ["--set", "zones.room-4.radiators.1.nominal_w=500"]
    result = CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False)
    report = json.loads(result.stdout)
    assert result.exit_code == 0
    assert report["doubts"][0].startswith("zones.room-4: its radiators cannot hold")
    assert report["readiness"]["summary"] == "Not ready for control: see calibration, shadow record."
    assert not list(tmp_path.iterdir())
