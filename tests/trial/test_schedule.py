from dataclasses import replace
from datetime import date, timedelta

import pytest

from service.core.timegrid import STEP
from service.trial.schedule import arm_of, day_number, day_start, handover_hour, next_turn
from tests.trial.days import DESIGN
from tests.web.buildings import example


def test_each_pair_of_blocks_holds_both_arms_in_an_order_that_the_seed_decides():
    draws = [[arm_of(replace(DESIGN, seed=seed), 4 * block) for block in range(200)] for seed in (1, 2)]
    for arms in draws:
        assert all(first != second for first, second in zip(arms[::2], arms[1::2], strict=True))
        assert 35 < arms[::2].count("rival") < 65
    assert draws[0] != draws[1]
    assert all(arm_of(DESIGN, number) == draws[0][number // 4] for number in range(80))


def test_the_draw_never_changes_under_a_running_trial():
    assert "".join(arm_of(DESIGN, 8 * pair)[0] for pair in range(12)) == "rcrrccrrcrcr"


def test_the_next_turn_is_the_first_day_of_the_other_arm():
    for number in range(64):
        arms = [arm_of(DESIGN, each) for each in range(number, next_turn(DESIGN, number) + 1)]
        assert arms.count(arms[0]) == len(arms) - 1 and arms[-1] != arms[0]


def test_days_follow_the_local_clock(office):
    local, number = office.site.tz, (date(2025, 10, 25) - DESIGN.first_day).days
    start, end = day_start(DESIGN, number, local), day_start(DESIGN, number + 1, local)
    assert end - start == timedelta(hours=25)
    found = [day_number(DESIGN, time, local) - number for time in (start - STEP, start, end - STEP, end)]
    assert found == [-1, 0, 0, 1]


@pytest.mark.parametrize(
    ("opens", "closes", "hour"), [("08:00", "18:00", 13), ("14:00", "23:00", 19), ("00:00", "24:00", 12)]
)
def test_the_handover_comes_when_the_rooms_have_warmed_up(opens, closes, hour):
    site = example(
        "office", f"comfort.schedules.demanding.occupied=[{{days='mon-sun', from='{opens}', to='{closes}'}}]"
    )
    assert handover_hour(site, DESIGN.first_day, []) == hour
