import numpy as np
import pytest

from service.model.model import Model
from tests.model.stimuli import asked, held


def flows(model, opening):
    return model.water(model.initial_state(20, 0), held(50, opening)).radiator_flow_kg_s


def test_opening_other_valves_starves_the_far_room(model):
    assert flows(model, [0, 1, 1, 1, 1, 1])[7:] == pytest.approx([0.02189, 0.01883, 0.01548], abs=1e-5)
    assert flows(model, [0, 0, 0, 0, 1, 0])[7:] == pytest.approx([0.03163, 0.02720, 0.02237], abs=1e-5)


def test_every_branch_drops_the_pressure_that_the_pump_gives(model):
    opening = np.array([0.3, 0.9, 0.1, 0.5, 1, 1])
    flow, p = flows(model, opening), model.parameters
    valve_kv = opening[model.layout.radiator_zone] * p["kv_m3_h"]
    drop_pa = 1e5 * (flow * 3600 / 985) ** 2 * (1 / valve_kv**2 + 1 / p["kv_fixed_m3_h"] ** 2)
    assert drop_pa == pytest.approx(985 * 9.80665 * (2 - 12 * flow.sum() ** 2))


def test_shut_valves_pass_nothing(model):
    assert (flows(model, [0] * 6) == 0).all()


def test_nominal_flow_ignores_the_other_valves(office):
    model = Model(office, hydraulics="nominal")
    for others in (0, 1):
        assert flows(model, [others, 0.5, *[others] * 4])[1] == pytest.approx(0.5 * 1706 / (4186 * 15))


def test_the_open_valve_variant_leaves_only_the_thermostatic_head_acting(office):
    model = Model(office, valves="open")
    assert model.water(model.initial_state(25, 0), asked(50, 10)).opening[:5] == pytest.approx(
        [0, 1, 1, 1, 1], abs=1e-3
    )
