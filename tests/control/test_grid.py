import pytest

from service.control.grid import graded_grid
from service.core.timegrid import STEP
from service.site.bands import Calendar
from tests.control.situations import MONDAY_4_AM


@pytest.mark.parametrize("later", range(0, 15, 2))
def test_the_grid_is_coarse_late_but_has_both_sides_of_each_band_change(office, later):
    now = MONDAY_4_AM + later * STEP
    grid = graded_grid(now, 96, Calendar(office).bands(now, 97))
    assert {0, 1, 15 - later, 16 - later, 55 - later, 56 - later, 96} <= set(grid.edges)
    assert len(grid) < 30
