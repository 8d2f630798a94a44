from dataclasses import replace

import numpy as np
import pytest

from service.calibration.dataset import Stretch, free_stretches, split_days
from service.calibration.preprocess import preprocess
from service.core.errors import InputError
from service.model.signals import NO_HEAT_C
from tests.calibration.rooms import SITE, changed, log, site_with, without


def plus(whole, **columns):
    return replace(whole, columns=whole.columns | columns)


def test_a_missed_cycle_is_bridged_and_a_long_gap_is_not():
    data = preprocess(SITE, changed(changed(log(), "outdoor_c", 30, np.nan), "outdoor_c", slice(80, 100), np.nan))
    assert np.flatnonzero(~data.known).tolist() == list(range(80, 100))
    assert free_stretches(data, 48, 192) == [Stretch(0, 48, 80), Stretch(100, 148, 192)]
    assert any("5 h, in 1 gap" in note for note in data.notes)


def test_too_short_a_log_says_how_much_is_needed():
    with pytest.raises(InputError, match=r"covers 3.0 days, and 9 are needed.*log 8.0 more days"):
        split_days(preprocess(SITE, log()), site_with("warm_up_days=4", "fit_days=5").calibration)


def test_fitted_days_that_are_mostly_gaps_are_refused():
    with pytest.raises(InputError, match=r"only 0.3 lie outside gaps"):
        split_days(preprocess(SITE, changed(log(), "temperature_c", slice(78, 200), np.nan)), SITE.calibration)


def test_the_supply_is_the_measured_one_then_the_setpoint_and_nothing_while_heat_is_off():
    heat = (np.arange(len(log())) < 200).astype(float)
    whole = plus(changed(log(), "supply_c", slice(50, 90), np.nan), supply_setpoint_c=0 * heat + 33, heat_enable=heat)
    supply_c = preprocess(SITE, whole).supply_c[:, 0]
    assert [supply_c[10], supply_c[60], supply_c[210]] == [log().columns["supply_c"][11], 33, NO_HEAT_C]


def test_a_stated_supply_is_not_fitted_unless_it_varies():
    bare = without(log(), "supply_c")
    data = preprocess(site_with("supply_c=62"), bare)
    assert (data.supply_c == 62).all() and not data.imputed
    data = preprocess(site_with("supply_c=62", "supply_varies=true"), bare)
    assert data.with_stand_ins(np.append(0, -np.arange(24))).supply_c[[0, 5, 95, 101], 0].tolist() == [62, 61, 39, 61]
    assert data.with_stand_ins(np.append(2, np.zeros(24))).supply_c[:, 0] == pytest.approx(
        78 - 2 * data.conditions.outdoor_c
    )


def test_positions_replace_setpoints_and_are_then_not_also_readings():
    data = preprocess(SITE, without(log(), "north.setpoint_c"))
    assert np.isfinite(data.opening[:, 0]).all() and np.isnan(data.opening[:, 1]).all()
    assert np.isnan(data.valve[:, 0]).all() and np.isfinite(data.valve[:, 1]).all()


def test_a_room_with_neither_setpoint_nor_position_is_not_scored():
    data = preprocess(SITE, without(log(), "north.setpoint_c", "north.valve"))
    assert np.isnan(data.temperature_c[:, 0]).all()
    with pytest.raises(InputError, match="neither setpoints nor valve positions"):
        preprocess(SITE, without(log(), "setpoint_c", "valve"))


def test_brightness_stands_in_only_for_a_sun_that_is_not_known():
    lit = plus(log(), **{"north.brightness_lux": log().columns["ghi_w_m2"]})
    assert not any(it.signal == "gain_w" for it in preprocess(SITE, lit).imputed)
    (light,) = [it for it in preprocess(SITE, without(lit, "w_m2")).imputed if it.signal == "gain_w"]
    assert light.effect[:, 0].any() and not light.effect[:, 1].any()


def test_an_open_window_and_the_two_hours_after_it_are_left_out_of_the_fit():
    opened = (np.arange(len(log())) == 100).astype(float)
    disturbed = preprocess(SITE, plus(log(), **{"north.window_open": opened})).disturbed
    assert np.argwhere(disturbed).tolist() == [[row, 0] for row in range(100, 108)]


@pytest.mark.parametrize(
    ("factor", "said"),
    [(0.001, "left out"), (0.1, "left out"), (0.25, "fitted"), (0.5, ""), (2, ""), (3.6, "left out")],
)
def test_a_meter_that_is_far_from_the_radiators_is_doubted(factor, said):
    data = preprocess(SITE, plus(log(), heat_meter_kwh=factor * log().columns["heat_meter_kwh"]))
    assert np.isnan(data.meter_kwh).all() == (said == "left out")
    warnings = [note for note in data.notes if note.startswith("Warning: the heat meter")]
    assert [said in note for note in warnings] == [True] * bool(said)
