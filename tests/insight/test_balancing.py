import numpy as np
import pytest

from service.core.resources import OFFICE
from service.insight.balancing import OUTDOOR_C, advise
from service.model.model import Model
from service.model.signals import Actuation, Conditions
from service.site.load import load_site


def model_with(*settings):
    return Model(load_site(OFFICE, settings))


def coldest_after_days(model, supply_c):
    """The dynamic model, with its own thermostats."""
    dull = Conditions(np.full(96 * 5, OUTDOOR_C), np.zeros((1, 1)), np.zeros((1, 1)))
    inputs = model.inputs(Actuation(supply_c, np.full(6, 22.5)), dull)
    return model.rollout(model.initial_state(22.0, OUTDOOR_C), inputs).states[-1, model.layout.controlled].min()


def test_the_supply_that_it_names_is_just_enough():
    model = model_with()
    supply_c = advise(model).supply_c
    assert coldest_after_days(model, supply_c + 0.5) > 22.45
    assert coldest_after_days(model, supply_c - 1) < 22.35


@pytest.mark.parametrize(("fault", "cause"), [("kv_fixed_m3_h=0.05", "flow"), ("nominal_w=900", "radiator")])
def test_a_throttled_branch_is_told_from_a_small_radiator(fault, cause):
    advice = advise(model_with(f"zones.room-2.radiators.1.{fault}"))
    assert (advice.zones[0].zone, advice.zones[0].short_of) == ("room-2", cause)
    assert advice.mended_supply_c < advice.supply_c - 5


def test_following_the_advice_brings_the_promised_drop():
    model = model_with("zones.room-2.radiators.1.nominal_w=900")
    advice, layout = advise(model), model.layout
    factors = {kind: np.ones(len(layout.radiators)) for kind in ("flow", "radiator", None)}
    for zone in advice.zones:
        factors[zone.short_of][layout.radiator_zone == layout.zone_index[zone.zone]] += zone.increase or 0
    flow, size = factors["flow"], factors["radiator"]
    mended = model.parameters.scaled(
        kv_m3_h=flow, kv_fixed_m3_h=flow, radiator_nominal_w=size, radiator_transfer_w_k=size
    )
    assert coldest_after_days(model, advice.mended_supply_c + 0.5) < 21
    assert coldest_after_days(model.with_parameters(mended), advice.mended_supply_c + 0.5) > 22.45


def test_a_hopeless_zone_gets_no_made_up_figure():
    advice = advise(model_with("zones.room-2.radiators.1.nominal_w=20"))
    assert advice.supply_c is None and "cannot be kept warm" in advice.zones[0].text


def test_learnt_ventilation_counts():
    model = model_with("calibration.routine=true")
    aired = model.with_parameters(model.parameters.scaled(routine_infiltration=2))
    assert advise(aired).supply_c > advise(model).supply_c + 3
