"""The fit on two circuits, with a tank, a return and a flow."""

from dataclasses import replace

import numpy as np
import pytest

from service.calibration.cost import Course, step_kwh
from service.calibration.preprocess import preprocess
from service.model.signals import NO_HEAT_C
from tests.calibration.circuits import CHARGES, HOURS, SITE, TRUTH, fit, log
from tests.calibration.rooms import changed, objective_of, without
from tests.plant_rooms import OFFSET, TWO_CIRCUITS, bms_curve_c, site_with

RETURN, FLOW = "circuits.north.return_c", "circuits.north.flow_m3_h"


def plus(whole, columns):
    return replace(whole, columns=whole.columns | columns)


def assert_true_radiators(found):
    assert found.model.parameters["radiator_nominal_w"] == pytest.approx(TRUTH["radiator_nominal_w"], rel=0.03)
    assert found.calibration.scores.after.rmse_k < 0.05


@pytest.mark.parametrize("is_reported", [True, False])
def test_a_charge_is_left_out_of_the_readings_whether_reported_or_declared(is_reported):
    whole = log(with_tank=True)
    site = SITE if is_reported else site_with(*TWO_CIRCUITS, "hot_water={}")
    data = preprocess(site, whole if is_reported else without(whole, "hot_water"))
    assert data.hot_water[CHARGES[:-1]].all() and data.hot_water.sum() == 6 * 4
    assert data.disturbed[1:][CHARGES[:-1]].all() and np.isnan(data.return_c[1:][CHARGES[:-1]]).all()
    assert any("6 charges of hot water" in note for note in data.notes)


def test_a_supply_that_cools_while_the_heat_is_off_is_no_charge():
    resting = plus(without(log(with_tank=True), "hot_water"), {"heat_enable": 1.0 - CHARGES})
    data = preprocess(site_with(*TWO_CIRCUITS, "hot_water={}"), resting)
    assert not data.hot_water.any() and (data.supply_c[CHARGES[:-1]] == NO_HEAT_C).all()


def test_an_offset_and_the_bms_curve_stand_in_for_a_supply_that_was_not_logged():
    offsets = {"circuits.north.supply_offset_k": np.where(HOURS < 36, -4.0, -25.0)}
    site = site_with(*TWO_CIRCUITS, *OFFSET, "circuits.north.supply_min_c=40")
    data = preprocess(site, plus(without(log(), "north.supply_c", "north.supply_setpoint_c"), offsets))
    assert data.supply_c[:144, 0] == pytest.approx(bms_curve_c(data.conditions.outdoor_c[:144]) - 4)
    assert (data.supply_c[144:, 0] == 40).all()


@pytest.mark.slow
def test_return_and_flow_tell_the_fit_more_of_their_own_circuits_valves():
    def certainty(whole):
        cost = objective_of(whole, SITE)
        point = np.zeros(len(cost.unknowns))
        model, data = cost.at(point)
        inputs = data.inputs(model)[:192]
        run = model.rollout(model.initial_state(20, data.conditions.outdoor_c[0]), inputs)
        trial = cost.trial(point, model, [Course(0, run.states, inputs, step_kwh(run.heat_w))])
        return dict(zip((each.name for each in cost.unknowns.items), np.diag(cost.linearise(trial)[0]), strict=True))

    metered, bare = certainty(log()), certainty(without(log(), "return_c", "flow_m3_h"))
    north, south = (metered[name] / bare[name] for name in (f"{zone}: valves' flow coefficient" for zone in "ac"))
    assert north > 1.2 and south == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_a_tank_does_not_bend_the_fit():
    assert_true_radiators(fit(log(with_tank=True)))


@pytest.mark.slow
def test_nor_do_a_dead_flow_meter_and_a_return_that_reads_warm():
    assert_true_radiators(fit(plus(changed(log(), FLOW, slice(None), 0), {RETURN: log().columns[RETURN] + 4})))
