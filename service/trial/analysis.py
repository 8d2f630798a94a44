"""From a trial's days to the saving and its interval, and the rule that ends it.

Each counted day's metered energy, less the worth of the heat that it stored, is regressed on its arm and on how hard
the day was. The saving is the difference between the arms on the mean day. The interval comes from a jackknife that
leaves out one pair of blocks at a time, so neighbouring days may share their errors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from service.core.types import Array
from service.records.trial import Day, Design, Ending, Energy, Interval, Measure, MeasuredSaving
from service.trial.meters import Meters
from service.trial.schedule import pair_of

CONFIDENCE = 0.9
LEAST_PAIRS = 10  # with a counted day in each arm. With fewer, a narrow interval is too often luck
LEAST_RANGE_K = 8.0  # of the daily mean outdoors, in each arm
_PAIRS_FOR_A_MARGIN = 4
_CORRECTION_ERROR = 0.5  # of what the correction for stored heat does to the saving, at that confidence
_ARMS = ("control", "rival")


@dataclass(frozen=True)
class Progress:
    """It tells nothing of the saving itself."""

    pairs: int
    margin: float | None
    range_k: float  # of the arm that has seen less
    days_left: int  # of the longest that the trial may run
    days_needed: int  # a guess
    ending: Ending | None


def progress(design: Design, days: Sequence[Day]) -> Progress:
    counted = _counted(days, design.judged_by)
    pairs, found = _whole_pairs(design, counted), _interval(design, counted, design.judged_by, _PAIRS_FOR_A_MARGIN)
    range_k = min(float(np.ptp([day.outdoor_c for day in counted if day.arm == arm] or [0])) for arm in _ARMS)
    spent, pair_days = sum(day.left_out != "mild" for day in days), 2 * design.block_days
    days_left, into_pair = max(7 * design.longest_weeks - spent, 0), (days[-1].number + 1) % pair_days if days else 0

    ending: Ending | None = None if days_left else "longest"
    is_precise = found and found.margin <= design.margin and pairs >= LEAST_PAIRS and range_k >= LEAST_RANGE_K
    if is_precise and not into_pair:
        ending = "precise"

    # An interval narrows with the root of the number of pairs.
    pairs_needed = max(LEAST_PAIRS, math.ceil(pairs * (found.margin / design.margin) ** 2) if found else 0)
    days_for_a_pair = max(spent / pairs, pair_days) if found else pair_days
    days_needed = max(round((pairs_needed - pairs) * days_for_a_pair), pair_days - into_pair)
    return Progress(pairs, found.margin if found else None, range_k, days_left, min(days_needed, days_left), ending)


def measured_saving(design: Design, days: Sequence[Day], meters: Meters) -> MeasuredSaving | None:
    """None if too few days count."""

    def interval(measure: Measure, is_told: bool) -> Interval | None:
        return _interval(design, _counted(days, measure), measure, LEAST_PAIRS) if is_told else None

    saving = MeasuredSaving(
        kwh=interval("kwh", design.judged_by == "kwh"),
        cost=interval("cost", meters.count_bought),
        co2_kg=interval("co2_kg", meters.count_bought),
        co2_known=meters.co2_known,
    )
    return saving if getattr(saving, design.judged_by) else None


def _counted(days: Sequence[Day], measure: Measure) -> list[Day]:
    return [day for day in days if day.left_out is None and (day.prices_known or measure != "cost")]


def _whole_pairs(design: Design, days: Sequence[Day]) -> int:
    ours, theirs = ({pair_of(design, day.number) for day in days if day.arm == arm} for arm in _ARMS)
    return len(ours & theirs)


def _interval(design: Design, days: Sequence[Day], measure: Measure, least_pairs: int) -> Interval | None:
    if (whole_pairs := _whole_pairs(design, days)) < least_pairs:
        return None
    used, reference, correction = _corrected(days, measure)
    hardness = np.column_stack([reference, [(day.outdoor_c, day.sun_w_m2, day.occupied_share) for day in days]])
    is_ours, pair = (
        np.array([day.arm == "control" for day in days]),
        np.array([pair_of(design, d.number) for d in days]),
    )
    samples = [np.full(len(days), True), *(pair != each for each in np.unique(pair))]
    saved, whole = np.array([_saved_and_whole(used[rows], hardness[rows], is_ours[rows]) for rows in samples]).T
    if (whole <= 0).any():
        return None
    quantile = float(stdtrit(whole_pairs - 1, (1 + CONFIDENCE) / 2))

    # An error in the building's mass is the same on every day, so no jackknife can see it.
    doubt = _CORRECTION_ERROR * _saved_and_whole(correction, hardness, is_ours)[0]

    def with_bounds(scale: Array | float) -> tuple[float, float, float]:
        values, doubts = saved * scale, np.atleast_1d(doubt * scale)
        value = float(values[0])
        reach = math.hypot(quantile * math.sqrt((len(values) - 2) * values[1:].var()), doubts[0])
        return value, value - reach, value + reach

    return Interval(*with_bounds(1 / whole), *with_bounds(7))


def _corrected(days: Sequence[Day], measure: Measure) -> tuple[Array, Array, Array]:
    """What the real and the reference building would have used, had each day ended with the heat that it began with.

    The third is what was taken off the real one's use for that, beyond what the weather and the schedule explain.
    """

    def columns(energies: list[Energy]) -> Array:
        return np.array([(getattr(energy, measure), energy.stored_kwh) for energy in energies])

    metered, reference, warmed = (
        columns([getattr(day, name) for day in days]) for name in ("metered", "reference", "warmed")
    )
    spared, given_up_kwh = (reference - warmed).sum(axis=0)
    worth = max(spared / given_up_kwh, 0) if given_up_kwh > 0 else 0
    return metered @ [1, -worth], reference @ [1, -worth], worth * (metered - reference)[:, 1]


def _saved_and_whole(used: Array, hardness: Array, is_ours: Array) -> tuple[float, float]:
    """On the mean day: the rival's use less ours, and the rival's. Each arm has its own slope by the reference."""
    spread = hardness.std(axis=0)
    centred = (hardness - hardness.mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)
    terms = np.column_stack([np.ones(len(used)), is_ours, centred, is_ours * centred[:, 0]])
    whole, more = np.linalg.lstsq(terms, used, rcond=None)[0][:2].tolist()
    return -more, whole
