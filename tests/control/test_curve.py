import numpy as np
import pytest

from service.control.curve import curve_move
from service.core.timegrid import STEP
from service.site.bands import Calendar
from tests.control.situations import MONDAY_4_AM


@pytest.mark.parametrize(("outdoor_c", "supply_c"), [(0, 54), (-30, 70), (30, 25)])
def test_the_supply_follows_the_weather_within_its_range(office, outdoor_c, supply_c):
    assert curve_move(office, outdoor_c, Calendar(office).bands(MONDAY_4_AM, 1)).supply_c == supply_c


@pytest.mark.parametrize(("later", "setpoint_c"), [(7, 20.3), (8, 22.8), (55, 22.8), (56, 20.3)])
def test_setpoints_rise_two_hours_early_and_fall_on_time(office, later, setpoint_c):
    found_c = curve_move(office, 0, Calendar(office).bands(MONDAY_4_AM + later * STEP, 9)).setpoint_c
    assert found_c == pytest.approx([np.nan, *[setpoint_c] * 4, np.nan], nan_ok=True)
