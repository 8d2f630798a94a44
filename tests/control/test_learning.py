from datetime import UTC, datetime

import numpy as np
import pytest

from service.control.curve import curve_move
from service.control.learning import is_learning, learning_move
from service.core.resources import OFFICE
from service.core.timegrid import STEP, STEPS_PER_DAY
from service.site.bands import Calendar
from service.site.load import load_site

START = datetime(2022, 1, 10, tzinfo=UTC)


def week_of_moves(*changes):
    """For each quarter hour: the lifts of supply and setpoints, the setpoints, and the upper bounds."""
    site = load_site(OFFICE, changes)
    calendar, zones, rows = Calendar(site), [zone.controlled for zone in site.zones.values()], []
    for time in (START + STEP * step for step in range(7 * STEPS_PER_DAY)):
        bands = calendar.bands(time, 16)
        curve = curve_move(site, 0.0, bands)
        lifted = learning_move(site, time, bands, curve)
        lifted_c = lifted.setpoint_c
        rows.append(
            (
                lifted.supply_c - curve.supply_c,
                (lifted_c - curve.setpoint_c)[zones],
                lifted_c[zones],
                bands.high_c[0, zones],
            )
        )
    return [np.array(column) for column in zip(*rows, strict=True)]


@pytest.mark.parametrize("schedule", ["everyday", "demanding"])
def test_moves_only_warm_and_never_lift_a_room_out_of_its_band(schedule):
    supply_lift_k, lift_k, setpoint_c, high_c = week_of_moves(f"comfort.default={schedule}")
    assert (supply_lift_k.min(), supply_lift_k.max(), lift_k.min()) == (0, 10, 0)
    assert (setpoint_c <= high_c - 1 + 1e-9)[lift_k > 0].all()
    assert np.abs(np.diff(supply_lift_k, axis=0)).max() <= 2.5 + 1e-9


def test_rooms_move_apart_and_the_seed_decides_how():
    first, again, other = (week_of_moves("comfort.default=everyday", f"learning.seed={n}")[1] for n in (1, 1, 2))
    assert first.std(axis=0).min() > 1
    assert np.corrcoef(first.T)[0, 1:].max() < 0.5
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_it_ends_with_its_last_local_day(office):
    site = load_site(OFFICE, ["learning.until=2022-01-10"])
    assert is_learning(site, datetime(2022, 1, 10, 22, 45, tzinfo=UTC))
    assert not is_learning(site, datetime(2022, 1, 10, 23, tzinfo=UTC))
    assert not is_learning(office, START)
