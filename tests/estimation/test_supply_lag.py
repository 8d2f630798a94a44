import math

import pytest

from service.estimation.supply_lag import SupplyLag


def test_the_mean_supply_follows_the_lag_that_is_seen():
    fast, slow, left = SupplyLag(), SupplyLag(), math.exp(-900 / 300)
    fast.update(asked_c=60, before_c=40, after_c=60)
    slow.update(asked_c=60, before_c=40, after_c=60 - 20 * left)
    assert fast.mean_supply_c(40, 60) == 60
    assert slow.mean_supply_c(40, 60 - 20 * left) == pytest.approx(60 - 20 * (1 - left) * 300 / 900)
