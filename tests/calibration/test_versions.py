from dataclasses import replace

import numpy as np
import pytest

from service.calibration.adoption import record
from service.calibration.versions import active_parameters, calibrated_parameters, parameters_from, roll_back
from service.core.errors import InputError
from service.site.load import load_site
from service.storage import open_store
from tests.calibration.rooms import FILE, SITE, START, fitted


@pytest.fixture
def store(tmp_path):
    with open_store(SITE, tmp_path) as opened:
        yield opened


def test_a_better_fit_is_adopted_and_an_equal_one_is_kept_with_the_reason(store, tmp_path):
    with pytest.raises(InputError, match="no calibration is adopted"):
        parameters_from(SITE, tmp_path)
    first, second = (record(SITE, store, fitted(), START, "test", adopt=True) for _ in range(2))
    assert (first.adopted, second.adopted) == (True, False)
    assert "Not 3% better" in store.calibrations.get(2).reason and "with calibration 1" in second.reason
    version, parameters = active_parameters(SITE, store)
    assert version == 1
    np.testing.assert_array_equal(parameters.values, fitted().model.parameters.values)


def test_nothing_is_adopted_unasked_or_without_unseen_days(store):
    assert record(SITE, store, fitted(), START, "test", adopt=False).better
    calibration = fitted().calibration
    scores = calibration.scores.model_copy(update={"validation_days": 0.2})
    unproven = replace(fitted(), calibration=calibration.model_copy(update={"scores": scores}))
    assert "Not proven" in record(SITE, store, unproven, START, "test", adopt=True).reason
    assert store.calibrations.active() is None


def test_days_without_heating_do_not_replace_a_calibration(store):
    record(SITE, store, fitted(), START, "test", adopt=True)
    summer = replace(fitted(), after=replace(fitted().after, heat_w=0.02 * fitted().after.heat_w))
    assert "too little heating" in record(SITE, store, summer, START, "test", adopt=True).reason


def test_an_edit_of_the_site_file_outranks_the_fit_for_what_it_changed():
    more = "zones.north.radiators=[{nominal_w=3000,kv_m3_h=0.3},{nominal_w=500}]"
    parameters = calibrated_parameters(load_site(FILE, [more]), fitted().calibration)
    before = fitted().model.parameters
    assert parameters["radiator_nominal_w"].tolist() == [3000, 500, before["radiator_nominal_w"][1]]
    assert parameters["zone_capacity_j_k"].tolist() == before["zone_capacity_j_k"].tolist()


def test_rollbacks_walk_back_to_the_site_file(store):
    for _ in range(3):
        store.calibrations.add({}, START, "test")
    for version in (1, 3, 3, 2):
        store.calibrations.adopt(version, START, "test", "")
    assert [roll_back(store, START, "test") for _ in range(3)] == [3, 1, None]
    with pytest.raises(InputError, match="no adoption to undo"):
        roll_back(store, START, "test")
