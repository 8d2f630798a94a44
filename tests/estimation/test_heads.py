from dataclasses import replace

import numpy as np
import pytest

from service.estimation.ekf import Ekf
from service.estimation.estimate import observation
from service.estimation.heads import moved_settings_c
from service.model.model import Model
from service.model.signals import USUAL_W
from tests.plant_rooms import HEADS, rig_with


@pytest.mark.parametrize(("output_share", "is_moved"), [(0.2, False), (0.6, True)])
def test_missing_heat_shows_a_head_turned_down_only_while_the_water_is_hot_enough_to_tell(output_share, is_moved):
    site = rig_with(*HEADS).site
    model, output_w = Model(site), output_share * sum(each.nominal_w for each in site.zones["a"].radiators)
    estimate = Ekf(model, adapt=True).start(observation(site, {f"{zone}.temperature_c": 17 for zone in "abc"}), 0)
    estimate.trim[USUAL_W] = output_w
    estimate = replace(estimate, gain_w=np.array([-0.8 * output_w, 0, 0]), surprise_k=np.zeros(3))
    assert list(moved_settings_c(model, estimate, np.ones(3))) == ([0] if is_moved else [])
