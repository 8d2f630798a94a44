"""Which days count. Every rule holds for both arms alike, and none looks at how much a day used."""

from service.core.timegrid import STEPS_PER_HOUR
from service.records.trial import Day, Disturbance, LeftOut

MILD_C = 15.0  # a day with this mean outdoors is no heating day
_MOST_DISTURBED_STEPS = 2 * STEPS_PER_HOUR
_MOST_HELPED_STEPS = 6 * STEPS_PER_HOUR  # in which the controller stands in for the rival, to keep the rooms warm
_MOST_STEPS_BEFORE = 8 * STEPS_PER_HOUR  # of either kind, on the day before
_DISTURBANCES: dict[Disturbance, LeftOut] = {name: name for name in ("mode", "request", "closure", "outage")}


def why_left_out(day: Day, before: Day | None) -> LeftOut | None:
    """For a day that has ended, whose unseen steps are among the disturbed. `before` is the day before it."""
    if sum(day.disturbed.get(name, 0) for name in _DISTURBANCES) > _MOST_DISTURBED_STEPS:
        return _DISTURBANCES[max(_DISTURBANCES, key=lambda name: day.disturbed.get(name, 0))]
    if day.outdoor_c >= MILD_C:
        return "mild"
    if before is None or before.arm != day.arm or sum(before.disturbed.values()) > _MOST_STEPS_BEFORE:
        return "settling"
    if helped_steps(day) > _MOST_HELPED_STEPS:
        return "cold"
    return None if day.meters_sound else "meter"


def helped_steps(day: Day) -> int:
    return day.disturbed.get("cold", 0) + day.disturbed.get("handover", 0)


def was_ordinary(day: Day) -> bool:
    """Whether its arm answers for its comfort, even if its energy does not count."""
    return day.left_out not in _DISTURBANCES
