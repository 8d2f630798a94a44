import numpy as np
import pytest

from service.calibration.fit import calibrate
from service.calibration.preprocess import preprocess
from tests.calibration import rooms
from tests.calibration.rooms import SITE, finding, fitted, log


def test_a_known_plant_is_predicted_on_unseen_days():
    scores = fitted().calibration.scores
    assert scores.validation_days == 1
    assert scores.after.rmse_k < 0.02 < 0.2 < scores.before.rmse_k
    assert scores.after.rmse_4h_k < 0.02


def test_well_determined_parameters_are_the_true_ones():
    true = {
        "north: heat capacity": 1.4,
        "<b>south: heat capacity": 0.8,
        "north: radiators' output": 0.75,
        "<b>south: radiators' output": 1.2,
        "<b>south facing 180°: windows' solar gain": 0.7,
    }
    well = [it for it in fitted().calibration.findings if it.determination == "well" and not it.unit]
    assert len({it.name for it in well} & true.keys()) >= 3
    for it in well:
        assert it.after == pytest.approx(true.get(it.name, 1), rel=0.1), it.name


def test_what_barely_acts_on_the_rooms_is_not_called_determined():
    absorptance = finding(fitted(), "facade: solar absorptance")
    assert not absorptance.determined
    assert absorptance.low < 0.8 < 1.25 < absorptance.high


def test_the_unseen_days_have_no_say_in_the_result():
    spoilt = rooms.changed(log(), "temperature_c", slice(2 * 96 + 1, None), 30)
    other = calibrate(SITE, preprocess(SITE, spoilt)).calibration
    assert other.parameters == fitted().calibration.parameters
    assert other.scores.after.rmse_k > 5


def test_temperatures_and_setpoints_alone_will_do():
    bare = rooms.without(log(48), "valve", "supply_c", "w_m2", "kwh")
    fit = calibrate(SITE, preprocess(SITE, bare))
    assert fit.calibration.scores.after.rmse_k < 0.05
    for name, true in (("Supply temperature", 48), ("Sun: share of a clear sky", rooms.CLOUD)):
        assert finding(fit, name).low < true < finding(fit, name).high
    assert not any("upply" in label for label in fit.calibration.parameters)


@pytest.mark.slow
def test_a_gap_is_not_bridged_and_its_readings_are_not_fitted():
    gap = slice(80, 104)
    broken = rooms.changed(rooms.changed(log(), "outdoor_c", gap, np.nan), "temperature_c", slice(81, 103), 35)
    fit = calibrate(SITE, preprocess(SITE, rooms.changed(broken, "temperature_c", slice(81, 100), np.nan)))
    assert np.isnan(fit.after.open_loop_c[81:104]).all()
    assert fit.calibration.scores.after.rmse_k < 0.1


@pytest.mark.slow
def test_a_plant_with_hydraulic_interaction_is_fitted_worse_without_it():
    rival = calibrate(SITE, preprocess(SITE, log()), hydraulics="nominal")
    assert rival.calibration.scores.after.rmse_k > fitted().calibration.scores.after.rmse_k
    assert finding(rival, "north: nominal flow").after != 1
