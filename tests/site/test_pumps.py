import pytest

from service.site.pumps import Pump


def test_datasheet_points_give_the_curve_that_they_lie_on():
    points = [{"flow_m3_h": kg_s / 985 * 3600, "head_m": 2 - 12 * kg_s**2} for kg_s in (0.05, 0.2, 0.35)]
    assert Pump(points=points).coefficients(985) == pytest.approx((2, 12))


def test_level_points_are_a_pump_at_constant_pressure():
    points = [{"flow_m3_h": flow, "head_m": 3} for flow in (0, 1, 2)]
    assert Pump(points=points).coefficients(985) == pytest.approx((3, 0), abs=1e-9)
