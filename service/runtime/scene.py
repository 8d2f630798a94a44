"""All that a cycle knows of the world before it estimates and plans."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from service.control.curve import curve_move, preheat_steps
from service.core.timegrid import STEP
from service.estimation.estimate import Observation
from service.model.signals import Conditions
from service.model.sun import conditions
from service.runtime.forecast import Outlook
from service.runtime.move import Move
from service.runtime.readings import Readings, observation
from service.site.bands import Bands, Calendar, Departure
from service.site.schema import Site


@dataclass(frozen=True)
class Scene:
    time: datetime
    readings: Readings
    seen: Observation
    outlook: Outlook
    behind: Conditions  # the quarter hour that has just ended
    ahead: Conditions
    bands: Bands  # from `time`, as far as the plan or the curve's preheating looks
    curve: Move  # what the heating curve would send


def band_rows(bands: Bands, rows: slice) -> Bands:
    return Bands(bands.low_c[rows], bands.high_c[rows], bands.occupied[rows])


def set_scene(
    site: Site, calendar: Calendar, departures: Sequence[Departure], readings: Readings, outlook: Outlook
) -> Scene:
    start, steps = outlook.series.start, len(outlook.series.outdoor_c)
    bands = calendar.bands(start, max(steps, preheat_steps(site) + 1) + 1, departures)
    both = conditions(site, outlook.series, bands.occupied)
    bands = band_rows(bands, slice(1, None))
    curve = Move(*curve_move(site, outlook.outdoor_c, bands))
    return Scene(start + STEP, readings, observation(site, readings.values), outlook, both[:1], both[1:], bands, curve)
