"""The rivals on the EnergyPlus office: heating curves, and a search for the thriftiest that keeps people warm.

The search sees the very weeks on which it is scored, which no installer could.
"""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from adapters.energyplus import plant
from service.core.clocks import ManualClock
from service.core.timegrid import STEP, STEPS_PER_DAY, STEPS_PER_HOUR, local_midnight
from service.simulation.closed_loop import WARM_UP_DAYS
from service.simulation.plant import PlantSetup
from service.site.bands import Calendar
from service.site.control import Curve
from service.site.schema import Site
from service.weather.source import open_weather

COMFORTABLE_KH_PER_WEEK = 0.5  # too cold, all rooms together: 2 K summed over quarter hours
PREHEATS_H = (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6)
SLOPES = (0.4, 1.0, 1.6)
OFFSETS_C = np.arange(20, 71, 2.5).tolist()


@dataclass(frozen=True)
class Period:
    name: str
    start: date
    days: int


@dataclass(frozen=True)
class Outcome:
    """By EnergyPlus's own temperatures and meter."""

    gas_kwh: float
    too_cold_kh: float
    too_warm_kh: float


def with_curve(site: Site, curve: Curve) -> Site:
    return site.model_copy(update={"control": site.control.model_copy(update={"curve": curve})})


@dataclass(frozen=True)
class Office:
    site: Site
    weather: Path
    periods: Sequence[Period]

    def thriftiest_curve(self) -> Curve:
        """Longer preheats are tried for as long as they help."""
        best: tuple[float, Curve] = (math.inf, Curve())
        for preheat_h in PREHEATS_H:
            found = [self.coolest(Curve(slope=slope, preheat_h=preheat_h)) for slope in SLOPES]
            thriftiest = min(found, key=lambda pair: pair[0])
            if best[0] < math.inf and thriftiest[0] >= best[0]:
                break
            best = thriftiest
        return best[1]

    def coolest(self, curve: Curve) -> tuple[float, Curve]:
        """The curve at its lowest comfortable offset, after its gas; that is infinite if there is none."""
        best, low, high = (math.inf, curve), 0, len(OFFSETS_C)
        allowed_kh = COMFORTABLE_KH_PER_WEEK * sum(period.days for period in self.periods) / 7
        while low < high:
            middle = (low + high) // 2
            tried = curve.model_copy(update={"offset_c": OFFSETS_C[middle]})
            outcomes = self.under(tried, allowed_kh)
            if sum(outcome.too_cold_kh for outcome in outcomes) > allowed_kh:
                low = middle + 1
            else:
                high = middle
                best = min(best, (sum(outcome.gas_kwh for outcome in outcomes), tried), key=lambda pair: pair[0])
        return best

    def under(self, curve: Curve, allowed_kh: float = math.inf) -> list[Outcome]:
        """By period. The building's own BMS runs the curve, and gives up once it has been too cold."""
        outcomes = []
        for period in self.periods:
            outcomes.append(self._run(with_curve(self.site, curve), period, allowed_kh))
            if (allowed_kh := allowed_kh - outcomes[-1].too_cold_kh) < 0:
                break
        return outcomes

    def _run(self, site: Site, period: Period, allowed_kh: float) -> Outcome:
        start, warm_up = local_midnight(period.start, site.site.tz), WARM_UP_DAYS * STEPS_PER_DAY * STEP
        bands, clock = Calendar(site).bands(start, period.days * STEPS_PER_DAY), ManualClock(start - warm_up)
        controlled, missed_kh = [zone.controlled for zone in site.zones.values()], np.zeros(2)
        with closing(plant(PlantSetup(site, open_weather(site, clock, self.weather), clock))) as building:
            clock.advance(warm_up)
            before_kwh = building.truth().fuel_kwh
            for low_c, high_c in zip(bands.low_c, bands.high_c, strict=True):
                air_c = np.array(list(building.truth().temperature_c.values()))
                missed_kh += np.maximum([low_c - air_c, air_c - high_c], 0)[:, controlled].sum(axis=1) / STEPS_PER_HOUR
                if missed_kh[0] > allowed_kh:
                    break
                clock.advance()
            return Outcome(building.truth().fuel_kwh - before_kwh, *missed_kh.tolist())
