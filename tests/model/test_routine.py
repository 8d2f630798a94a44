from datetime import UTC, datetime

import numpy as np
import pytest

from service.core.resources import OFFICE
from service.model.model import Model
from service.model.routine import routine, routine_hours
from service.model.signals import NO_HEAT_C, Actuation, Conditions
from service.site.load import load_site

SITE = load_site(OFFICE, ["calibration.routine=true", "comfort.holidays=NL", "zones.corridor.occupied_gain_w_m2=0"])


@pytest.mark.parametrize(
    ("utc", "hour"),
    [
        ("2022-01-10 07:45", "weekdays 08:00"),
        ("2022-07-11 07:45", "weekdays 09:00"),
        ("2022-01-14 23:00", "Saturdays 00:00"),
        ("2022-01-16 11:00", "days off 12:00"),
        ("2022-04-27 10:00", "days off 12:00"),  # King's Day, a Wednesday
    ],
)
def test_the_hour_follows_the_local_clock_and_the_days_off(utc, hour):
    (row,) = routine(SITE, datetime.fromisoformat(utc).replace(tzinfo=UTC), 1)
    assert [routine_hours(SITE)[column] for column in np.flatnonzero(row)] == [hour]


def test_an_hour_acts_like_that_gain_and_that_infiltration_in_the_rooms_that_people_use():
    model, used = Model(SITE), np.array([1, 1, 1, 1, 1, 0])
    hour = routine(SITE, datetime(2022, 1, 10, 7, tzinfo=UTC), 1)
    learnt = model.parameters.scaled(routine_infiltration=1 + 2 * hour[0])
    learnt["routine_gain_w_m2"][:] = 4 * hour[0]

    def after(parameters, routine, gain_w=None):
        dark = Conditions(np.zeros(1), np.zeros((1, 1)), np.zeros((1, 1)), routine)
        off = Actuation(NO_HEAT_C, np.full(6, 20.0))
        return model.with_parameters(parameters).step(model.initial_state(20, 0), off, dark, 0, gain_w).state

    area_m2 = np.array([zone.floor_area_m2 for zone in SITE.zones.values()])
    by_hand = after(model.parameters.scaled(infiltration_w_k=1 + 2 * used), None, 4 * area_m2 * used)
    assert after(learnt, hour) == pytest.approx(by_hand)
    assert after(learnt, np.roll(hour, 1)) == pytest.approx(after(model.parameters, None))
