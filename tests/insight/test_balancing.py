import numpy as np
import pytest

from service.core.resources import OFFICE
from service.insight.balancing import OUTDOOR_C, advise
from service.model.model import Model
from service.model.signals import Actuation, Conditions
from service.site.load import load_site
from tests.web.buildings import MIXED, example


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


def settled_c(model, supply_c):
    """By zone, on the dynamic model. Every thermostat that we write asks for 21 °C."""
    dull = Conditions(np.full(96 * 12, OUTDOOR_C), np.zeros((1, 1)), np.zeros((1, 1)))
    inputs = model.inputs(Actuation(supply_c, np.full(len(model.layout.zones), 21.0)), dull)
    return model.rollout(model.initial_state(21.0, OUTDOOR_C), inputs).states[-1, model.layout.air]


@pytest.mark.parametrize(
    "settings",
    [
        ["zones.floor0.radiators.1.below_w_m2k=3"],
        ["circuits.radiators.pipe_loss_w_k=40", "circuits.floor.pipe_loss_w_k=80"],
        [
            *(f"zones.{name}.valve={{kind='thermostatic', setpoint_c=22}}" for name in ("up-1", "up-2")),
            "zones.up-1.sensor=true",
            "circuits.radiators.pump={mode='proportional-pressure', head_m=0.15, flow_m3_h=0.4}",
        ],
    ],
    ids=["leaky-floor", "pipes", "heads-under-proportional-pressure"],
)
def test_each_circuit_gets_a_supply_that_is_just_enough(settings):
    model = Model(example("heat-pump-office", *settings))
    advice = advise(model)
    supply_c = np.array([circuit.supply_c for circuit in advice.circuits])
    assert advice.supply_c == supply_c[0] and len(advice.zones) == 3
    assert settled_c(model, supply_c + 0.3).min() > 20.97
    too_cool_c = settled_c(model, supply_c - 1)
    assert too_cool_c[0] < 20.95 and too_cool_c[1:].min() < 20.95


def test_a_zone_is_compared_with_its_own_circuit_alone():
    small = [f"zones.up-2.radiators.{number}.nominal_w=900" for number in (1, 2)]
    advice = advise(Model(example("heat-pump-office", *small)))
    assert [(zone.zone, zone.circuit, zone.short_of) for zone in advice.zones] == [
        ("up-2", "radiators", "radiator"),
        ("up-1", "radiators", None),
        ("floor0", "floor", None),
    ]
    floor, radiators = advice.circuits
    assert floor.mended_supply_c == floor.supply_c and radiators.mended_supply_c < radiators.supply_c - 5


def test_a_zone_on_two_circuits_shares_its_demand_and_a_low_head_is_named():
    both = "zones.floor0.radiators=[{kind='underfloor', nominal_w=6000}, {nominal_w=2000, circuit='radiators'}]"
    head = "zones.up-2.valve={kind='thermostatic', setpoint_c=20}"
    advice = advise(Model(example("heat-pump-office", both, head, "zones.up-2.sensor=true")))
    found = {(zone.zone, zone.circuit): zone for zone in advice.zones}
    assert found["floor0", "floor"].demand_w == pytest.approx(3 * found["floor0", "radiators"].demand_w, abs=3)
    assert "That is for 19.0 °C" in found["up-2", "radiators"].text


def test_a_room_that_is_turned_down_does_not_make_its_neighbour_look_short():
    assert not any(zone.short_of for zone in advise(Model(example("heat-pump-office", *MIXED))).zones)
