"""A trial's days, and the arm that is drawn for each. Both follow from the design, so a restart continues them."""

import hashlib
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR, local_midnight
from service.records.cycle import Arm
from service.records.trial import Design
from service.site.bands import Calendar, Departure
from service.site.schema import Site

# Shorter blocks carry too much stored heat over, and longer ones give too few pairs. Four moves through the week.
BLOCK_DAYS = 4
_NOON = 12
_AHEAD_FOR_EACH_HOUR_SINCE = 4  # the next preheating matters more than the last


def day_start(design: Design, number: int, local: ZoneInfo) -> datetime:
    return datetime.combine(design.first_day + timedelta(number), time(design.handover_hour), local).astimezone(UTC)


def day_number(design: Design, moment: datetime, local: ZoneInfo) -> int:
    """Negative before the first day."""
    number = (moment.astimezone(local).date() - design.first_day).days
    return number - (moment < day_start(design, number, local))


def pair_of(design: Design, number: int) -> int:
    return number // (2 * design.block_days)


def arm_of(design: Design, number: int) -> Arm:
    """Each pair of blocks holds both arms, in an order that a coin decides."""
    rival_is_first = hashlib.sha256(f"{design.seed} {pair_of(design, number)}".encode()).digest()[0] % 2
    return "rival" if number // design.block_days % 2 != rival_is_first else "control"


def next_turn(design: Design, number: int) -> int:
    """The first later day that has the other arm."""
    later = range(number + 1, number + 2 * design.block_days + 1)
    return next(each for each in later if arm_of(design, each) != arm_of(design, number))


def usual_calendar(site: Site) -> Calendar:
    """Without holidays and closed dates."""
    comfort = site.comfort.model_copy(update={"holidays": None, "closed": []})
    return Calendar(site.model_copy(update={"comfort": comfort}))


def handover_hour(site: Site, today: date, departures: list[Departure]) -> int:
    """The local hour at which the rooms have warmed up and the next preheating is far off.

    Neither arm then depends on what the other had planned, and both have about the same heat stored.
    """
    start, local = local_midnight(today, site.site.tz), site.site.tz
    low_c = usual_calendar(site).bands(start, 7 * STEPS_PER_DAY + 1, departures).low_c
    steps = 1 + np.flatnonzero((np.diff(low_c, axis=0) > 0).any(axis=1))
    if not len(steps):
        return _NOON
    rises_h = [(start + timedelta(hours=step / STEPS_PER_HOUR)).astimezone(local).hour for step in steps.tolist()]
    since_h = (np.arange(24)[:, None] - rises_h) % 24
    return int(np.minimum(_AHEAD_FOR_EACH_HOUR_SINCE * since_h, 24 - since_h).min(axis=1).argmax())
