from contextlib import closing

import pytest

from service.calibration.result import Calibration, ValidationErrors
from service.daemon import calibration_task
from service.daemon.calibration_task import CalibrationTask
from service.model.parameters import nominal_parameters
from service.storage import StorageError, open_journal
from service.storage.calibrations import Calibrations
from tests.rig import MONDAY_MORNING as NOW
from tests.rig import Rig
from tests.servers import wait_until

LABEL = "infiltration_w_k:room-2"


@pytest.fixture
def journal(office, tmp_path):
    with closing(open_journal(office, tmp_path)) as opened:
        yield opened


def adopt(journal, body):
    version = journal.store.calibrations.add(body, NOW, "test")
    journal.store.calibrations.adopt(version, NOW, "test", "")


def draughty(site):
    nominal = nominal_parameters(site)
    parameters = {LABEL: (nominal.values[nominal.labels.index(LABEL)], 20.0)}
    period = {"start": NOW, "fit_end": NOW, "end": NOW}
    calibration = Calibration(
        method="ekf", parameters=parameters, findings=[], scores=ValidationErrors(rmse_fit_k=0), **period
    )
    return calibration.model_dump(mode="json")


def test_an_adopted_calibration_is_picked_up_and_kept_through_a_restart_without_the_database(
    journal, tmp_path, monkeypatch
):
    def down(_):
        raise StorageError("down")

    rig = Rig("operation.mode=curve", journal=journal)
    calibrator = CalibrationTask(rig.site, rig.clock, journal, tmp_path)
    calibrator.follow()
    assert rig.step().calibration is None
    adopt(journal, draughty(rig.site))
    calibrator.follow()
    record = rig.runtime.run_cycle(calibrator.version)
    assert (record.calibration, record.elapsed is not None) == ("1", True)

    monkeypatch.setattr(Calibrations, "active", down)
    rig.restart()
    restarted = CalibrationTask(rig.site, rig.clock, journal, tmp_path)
    restarted.follow()
    parameters = restarted.version.parameters
    assert parameters.values[parameters.labels.index(LABEL)] == 20


def test_a_damaged_calibration_is_an_alarm_and_not_a_crash(journal, tmp_path):
    rig = Rig()
    adopt(journal, {"format": 1})
    calibrator = CalibrationTask(rig.site, rig.clock, journal, tmp_path)
    calibrator.follow()
    assert "calibration 1 is damaged" in calibrator.conditions()[0].message


@pytest.mark.slow
def test_the_scheduled_fit_runs_in_another_process_and_its_refusal_is_reported(journal, tmp_path, monkeypatch):
    monkeypatch.setattr(calibration_task, "is_due", lambda *_: True)
    rig = Rig("operation.mode=curve", "calibration.every_days=7", journal=journal)
    rig.run(4)
    with closing(CalibrationTask(rig.site, rig.clock, journal, tmp_path)) as calibrator:
        calibrator.recalibrate_if_due()
        assert calibrator.conditions() == []
        (finding,) = wait_until(lambda: calibrator.recalibrate_if_due() or calibrator.conditions(), 200)
    assert "days" in finding.message
