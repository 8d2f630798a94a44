"""A trial as people and programs see it. Until it has ended, nothing here tells the saving."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.records.cycle import Arm
from service.records.trial import Day, Ending, LeftOut, MeasuredSaving, Rival, Trial
from service.trial.analysis import LEAST_PAIRS, LEAST_RANGE_K, Progress, progress
from service.trial.days import helped_steps, was_ordinary
from service.trial.schedule import arm_of, day_number, day_start, next_turn
from service.trial.turns import RIVAL_NAMES

_MEASURED = {"gas_meter_kwh": "gas", "electricity_meter_kwh": "electricity", "heat_meter_kwh": "heat"}


@dataclass(frozen=True)
class ArmSummary:
    """Comfort is that of the measured, heated rooms, on every day that the arm ran in the ordinary way."""

    counted_days: int
    coldest_day_c: float | None  # the mean outdoors on a counted day, as the next
    mildest_day_c: float | None
    occupied_c: float | None  # the rooms' mean
    occupied_in_band_share: float | None
    too_cold_kh_per_day: float | None
    too_warm_kh_per_day: float | None


@dataclass(frozen=True)
class DaySummary:
    day: date  # on which it begins
    arm: Arm
    left_out: LeftOut | None
    outdoor_c: float | None
    metered_kwh: float | None  # None until the trial has ended, as the two below
    stored_kwh: float | None
    reference_kwh: float | None


@dataclass(frozen=True)
class TrialSummary:
    rival: Rival
    meters: tuple[str, ...]
    judged_by: Literal["kwh", "cost"]
    start: datetime  # of its first day
    ended: datetime | None
    ending: Ending | None
    verdict: str  # in words
    saving: MeasuredSaving | None  # None while it is not known
    wanted_margin: float
    margin: float | None  # how far the interval reaches from the saving, so far
    longest_weeks: int
    weeks_needed: int | None  # a guess; None once it has ended, as the two below
    drawn: Arm | None  # for now; None before the first day too
    next_turn: datetime | None
    control: ArmSummary
    rival_arm: ArmSummary
    stood_in_h: float  # for which the controller kept the rooms warm on the rival's days
    left_out: dict[LeftOut, int]  # days
    days: list[DaySummary]


def summarise_trial(trial: Trial, now: datetime, local: ZoneInfo) -> TrialSummary:
    design, state, number = trial.design, progress(trial.design, trial.days), day_number(trial.design, now, local)
    is_running = trial.ended is None
    weeks = max(math.ceil(state.days_needed / 7), 1) if is_running else None
    days = _days(trial, day_number(design, trial.ended or now, local))
    return TrialSummary(
        rival=design.rival,
        meters=design.meters,
        judged_by=design.judged_by,
        start=day_start(design, 0, local),
        ended=trial.ended,
        ending=trial.ending,
        verdict=_waiting(state, weeks) if weeks else _result(trial),
        saving=trial.saving,
        wanted_margin=design.margin,
        margin=state.margin,
        longest_weeks=design.longest_weeks,
        weeks_needed=weeks,
        drawn=arm_of(design, number) if is_running and number >= 0 else None,
        next_turn=day_start(design, next_turn(design, number) if number >= 0 else 0, local) if is_running else None,
        control=_arm([day for day in trial.days if day.arm == "control"]),
        rival_arm=_arm([day for day in trial.days if day.arm == "rival"]),
        stood_in_h=sum(helped_steps(day) for day in trial.days) / STEPS_PER_HOUR,
        left_out=dict(Counter(day.left_out for day in days if day.left_out).most_common()),
        days=days,
    )


def _days(trial: Trial, count: int) -> list[DaySummary]:
    """A day without any cycle shows as an outage, once a later one has ended."""
    design, recorded, found = trial.design, {day.number: day for day in trial.days if day.number < count}, []
    for number in range(max(recorded, default=-1) + 1):
        day = recorded.get(number) or Day(number, arm_of(design, number), left_out="outage")
        energy = (day.metered.kwh, day.metered.stored_kwh, day.reference.kwh)
        shown = [round(kwh, 2) if trial.ended and day.steps else None for kwh in energy]
        outdoor_c = round(day.outdoor_c, 2) if day.steps else None
        found.append(DaySummary(design.first_day + timedelta(number), day.arm, day.left_out, outdoor_c, *shown))
    return found


def _arm(days: Sequence[Day]) -> ArmSummary:
    outdoor_c, ordinary = [day.outdoor_c for day in days if not day.left_out], list(filter(was_ordinary, days))
    span_days, occupied_h = sum(d.steps for d in ordinary) / STEPS_PER_DAY, sum(d.rooms.occupied_h for d in ordinary)

    def mean(name: str, over: float) -> float | None:
        return sum(getattr(day.rooms, name) for day in ordinary) / over if over else None

    return ArmSummary(
        counted_days=len(outdoor_c),
        coldest_day_c=min(outdoor_c, default=None),
        mildest_day_c=max(outdoor_c, default=None),
        occupied_c=mean("temperature_ch", occupied_h),
        occupied_in_band_share=mean("in_band_h", occupied_h),
        too_cold_kh_per_day=mean("too_cold_kh", span_days),
        too_warm_kh_per_day=mean("too_warm_kh", span_days),
    )


def _waiting(state: Progress, weeks: int) -> str:
    text = f"The saving is not yet known. It takes about {weeks} more week{'s' * (weeks > 1)} of heating"
    if state.pairs >= LEAST_PAIRS and state.range_k < LEAST_RANGE_K:
        return f"{text}, or longer until both arms have seen cold and mild days."
    return f"{text}." if state.margin is not None else f"{text}, and longer if the days scatter widely."


def _result(trial: Trial) -> str:
    design = trial.design
    if not trial.saving:
        how = "was stopped" if trial.ending == "stopped" else "ran out of time"
        return f"The saving is not known: the trial {how} before enough days had counted."
    found, rival = getattr(trial.saving, design.judged_by), RIVAL_NAMES[design.rival]
    what = "in cost" if design.judged_by == "cost" else f"of the {_MEASURED[design.meters[0]]}"
    share, low, high = (
        f"{100 * each:z.1f}".replace("-", "−") for each in (found.share, found.share_low, found.share_high)
    )
    figure = f"{share} % {what} (90 % interval: {low} to {high} %)"
    if found.share_low > 0:
        return f"Beside {rival}, control saved {figure}."
    if found.share_high < 0:
        return f"Control did worse than {rival}: the saving is {figure}."
    return f"No saving is shown beside {rival}: the result, {figure}, may be chance."
