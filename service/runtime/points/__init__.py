"""The one way between the cycle and every BMS."""

from service.runtime.points.opening import open_points, points_over
from service.runtime.points.points import Points
from service.runtime.points.verdicts import Checked, Written

__all__ = ["Checked", "Points", "Written", "open_points", "points_over"]
