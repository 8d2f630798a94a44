"""`identify` and `calibrations`."""

import json
from contextlib import closing
from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner

from service.cli.main import build_app
from service.core.clocks import ManualClock
from service.core.errors import InputError
from service.core.resources import EXAMPLES
from service.site.load import load_site
from service.storage import open_store
from tests.adapters.bench import assignments, steady_weather
from tests.adapters.priva.cloud import ENVIRONMENT, PrivaCloud
from tests.calibration import rooms


def hydronic(*arguments):
    arguments = [*map(str, arguments)]
    result = CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    return rooms.write_csv(rooms.log(), tmp_path_factory.mktemp("logs") / "export.csv")


def test_from_an_export_to_a_calibration_in_use_and_back(export, tmp_path):
    folder, text = ("--data-dir", tmp_path), rooms.FILE.read_text()
    run = hydronic("identify", rooms.FILE, "--data", export, *folder, "--json", "--report", tmp_path / "report.html")
    result = json.loads(run.stdout)
    assert max(result[f"rmse_{key}_k"] for key in ("fit", "validation", "4h")) < 0.25 < result["rmse_before_k"]
    assert result["rmse_24h_k"] is None, "one unseen day holds a single forecast of a whole day"
    assert result["seconds"] > 0 and not result["adopted"] and "round 1" in run.stderr
    assert rooms.FILE.read_text() == text

    page = (tmp_path / "report.html").read_text().partition("<body>")[2]
    assert all(part in page for part in ("Error by lead time", "could not determine", "export.csv", "&lt;b&gt;south"))
    assert "<b>" not in page and "<script src" not in page

    def listed(*flags):
        return hydronic("calibrations", "list", rooms.FILE, *folder, *flags).stdout

    assert json.loads(listed("--json"))["active"] is None
    hydronic("calibrations", "adopt", rooms.FILE, 1, *folder)
    assert "* 1" in listed() and "has since changed" not in listed()
    assert "has since changed" in listed("--set", "zones.north.floor_area_m2=35")
    assert "the site file's values" in hydronic("calibrations", "rollback", rooms.FILE, *folder).stdout
    with pytest.raises(InputError, match="no calibration 2"):
        hydronic("calibrations", "adopt", rooms.FILE, 2, *folder)


def test_a_calibration_from_a_later_release_is_listed_but_not_adopted(tmp_path):
    with open_store(rooms.SITE, tmp_path) as store:
        store.calibrations.add({"format": 2}, datetime.now(UTC), "identify")
    assert "later release" in hydronic("calibrations", "list", rooms.FILE, "--data-dir", tmp_path).stdout
    with pytest.raises(InputError, match="later release"):
        hydronic("calibrations", "adopt", rooms.FILE, 1, "--data-dir", tmp_path)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--method", "newton"), "--method: should be 'ekf' or 'two-block'"),
        (("--fit-days", "0"), "--fit-days: should be greater"),
        (("--fit-days", "nan"), "--fit-days"),
        (("--fit-days", "9"), "9.5 are needed"),
        (("--start", "2020-01-01"), "inside the log, 2026-02-09 to 2026-02-12"),
        (("--start", "soon"), "--start"),
        (("--history",), "two sources"),
        (("--report", "site.toml"), "ends in .html"),
    ],
)
def test_a_bad_flag_is_refused_before_anything_is_stored(export, tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        hydronic("identify", rooms.FILE, "--data", export, "--data-dir", tmp_path / "new", *flags)
    assert not (tmp_path / "new").exists()


def test_without_any_data_it_names_the_sources(tmp_path):
    with pytest.raises(InputError, match=r"holds no database.*or give logs with --data"):
        hydronic("identify", rooms.FILE, "--data-dir", tmp_path)


@pytest.mark.slow
def test_from_the_history_of_a_bms_with_the_other_method_and_no_unseen_days(tmp_path, monkeypatch):
    columns = rooms.without(rooms.log(cloud=0), "w_m2")[:193].columns  # the weather file has no sun
    for name, secret in ENVIRONMENT.items():
        monkeypatch.setenv(name, secret)
    monkeypatch.setattr("service.cli.identify.SystemClock", lambda: clock)
    clock = ManualClock(rooms.START)
    with closing(PrivaCloud(clock)) as cloud:
        cloud.samples.clear()
        for row in range(193):
            cloud.values = {point: float(column[row]) for point, column in columns.items()}
            cloud.log()
            clock.advance()
        settings = [*assignments(cloud, columns), steady_weather(tmp_path)]
        flags = [*(part for it in settings for part in ("--set", it)), "--history", "--method", "two-block", "--adopt"]
        run = hydronic("identify", rooms.FILE, "--data-dir", tmp_path, "--json", *flags)
    result = json.loads(run.stdout)
    assert "north.valve: 193 samples" in run.stderr and "round 1, states" in run.stderr
    assert result["rmse_fit_k"] < 0.1 and result["rmse_validation_k"] is None
    assert not result["adopted"] and result["reason"].startswith("Not proven")


def test_the_flat_is_a_valid_site_that_maps_all_six_rooms():
    flat = load_site(EXAMPLES / "flat.toml")
    assert len(flat.controlled_zones) == 6
    assert all(f"{zone}.temperature_c" in flat.trends.points for zone in flat.controlled_zones)
