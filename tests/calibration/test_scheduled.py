import json
from contextlib import closing
from datetime import timedelta

import pytest
from typer.testing import CliRunner

from adapters.simulated import exact_plant
from service.bms.factory import client_over
from service.calibration.report import report_path
from service.calibration.scheduled import is_due, recalibrate
from service.cli.main import build_app
from service.core.clocks import ManualClock
from service.records import Mode
from service.runtime.wiring import build_runtime
from service.simulation.plant import PlantSetup
from service.site.load import load_site
from service.storage import Change, open_store
from service.weather.source import open_weather
from tests.calibration.rooms import FILE, START, site_with


@pytest.mark.slow
def test_the_daemons_own_records_give_a_calibration_on_schedule(tmp_path):
    site, clock = site_with("every_days=7", "validation_days=1"), ManualClock(START)
    draughty = load_site(FILE, ["zones.north.air_changes_per_h=1.2"])
    plant = exact_plant(PlantSetup(draughty, open_weather(site, clock), clock))
    with closing(plant), open_store(site, tmp_path) as store:
        runtime = build_runtime(site, client_over(site, plant, clock), plant.forecast, clock, locks=[])
        runtime.settings.set_mode(Mode.CURVE)
        changes = []
        for _ in range(3 * 96 + 1):
            changes.append(Change(cycle=runtime.run_cycle()))
            clock.advance()
        store.write(changes)
        now = clock.now()
        assert [is_due(site, store, time) for time in (START + timedelta(2), now)] == [False, True]
        assert not is_due(site_with(), store, now)

        assert recalibrate(site, tmp_path, now).startswith("Calibration 1 was adopted. Better")
        assert store.calibrations.active().origin == "schedule"
        assert report_path(site, tmp_path, 1).exists()
        assert [is_due(site, store, now + timedelta(days)) for days in (6, 7)] == [False, True]

    arguments = ["identify", str(FILE), "--data-dir", str(tmp_path), "--json"]
    result = json.loads(CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False).stdout)
    assert result["version"] == 2 and result["rmse_validation_k"] < result["rmse_before_k"]
