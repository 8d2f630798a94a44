"""A log as the model needs it, and its division into warm-up, fitted and unseen days."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from service.core.errors import InputError
from service.core.timegrid import STEP, STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array
from service.estimation.estimate import Observation
from service.model.model import Model
from service.model.signals import Actuation, Conditions
from service.site.calibration import CalibrationSettings

Mask = NDArray[np.bool_]

SETTLING_STEPS = 12 * STEPS_PER_HOUR  # after a gap, before readings count again
_SHORTEST_STRETCH_STEPS = 4 * STEPS_PER_HOUR


@dataclass(frozen=True)
class ImputedSignal:
    """A fitted number that takes the place of a signal that was not logged. It is no part of the calibrated model."""

    name: str
    unit: str
    signal: Literal["supply_c", "sun_w_m2", "gain_w"]
    effect: Array  # on that signal, for each unit: a row for each step
    guess: float  # the signal already holds this much of it
    spread: float
    bounds: tuple[float, float]


@dataclass(frozen=True)
class Dataset:
    """Signals have a row for each step. Readings have one more, and NaN where there is none."""

    start: datetime
    supply_c: Array  # by circuit
    setpoint_c: Array
    opening: Array  # NaN but where a logged position replaces a setpoint that is not known
    conditions: Conditions
    gain_w: Array
    known: Mask  # steps whose weather and supply are known; the model never runs through the others
    temperature_c: Array
    valve: Array
    meter_kwh: Array
    disturbed: Mask  # readings under an open window or a charge of hot water, which the fit leaves out
    return_c: Array  # by circuit, as the next
    flow_kg_s: Array
    hot_water: Mask  # steps in which a tank was charged
    imputed: tuple[ImputedSignal, ...] = ()
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.known)

    def time(self, row: int) -> datetime:
        return self.start + int(row) * STEP

    def actuation(self, rows: int | slice) -> Actuation:
        return Actuation(self.supply_c[rows], self.setpoint_c[rows], self.opening[rows])

    def observation(self, row: int) -> Observation:
        return Observation(self.temperature_c[row], self.valve[row], self.return_c[row], self.flow_kg_s[row])

    def inputs(self, model: Model) -> Array:
        return model.inputs(self.actuation(slice(None)), self.conditions, self.gain_w)

    def with_stand_ins(self, values: Array) -> "Dataset":
        signals = {"supply_c": self.supply_c, "sun_w_m2": self.conditions.sun_w_m2, "gain_w": self.gain_w}
        for each, value in zip(self.imputed, values, strict=True):
            signals[each.signal] = signals[each.signal] + (value - each.guess) * each.effect
        conditions = replace(self.conditions, sun_w_m2=signals["sun_w_m2"])
        return replace(self, supply_c=signals["supply_c"], conditions=conditions, gain_w=signals["gain_w"])


@dataclass(frozen=True)
class Stretch:
    """Steps without a gap: the state is estimated from `first`, and runs free from `free` to `stop`."""

    first: int
    free: int
    stop: int


@dataclass(frozen=True)
class Split:
    """Rows at which the fitted days begin, and the unseen ones begin and end."""

    fit: int
    validation: int
    end: int


def spells(mask: Mask) -> list[tuple[int, int]]:
    """The first row of each run of True, and the row after it."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def free_stretches(data: Dataset, begin: int, end: int) -> list[Stretch]:
    """Those in which the model runs free between two rows."""
    stretches = []
    for first, stop in spells(data.known[:end]):
        free = max(begin, first + min(begin, SETTLING_STEPS))
        if stop - free >= _SHORTEST_STRETCH_STEPS:
            stretches.append(Stretch(first, free, stop))
    return stretches


def split_days(data: Dataset, settings: CalibrationSettings) -> Split:
    """Raises InputError, saying how much is needed, if the log is too short or has too many gaps."""
    fit = round(settings.warm_up_days * STEPS_PER_DAY)
    validation = fit + round(settings.fit_days * STEPS_PER_DAY)
    if len(data) < validation - STEPS_PER_HOUR:
        raise InputError(
            f"the log covers {len(data) / STEPS_PER_DAY:.1f} days, and {validation / STEPS_PER_DAY:g} are needed "
            f"({settings.warm_up_days:g} to warm up and {settings.fit_days:g} to fit), then 2 or more to validate; "
            f"log {(validation - len(data)) / STEPS_PER_DAY + 2:.1f} more days, or lower --warm-up-days and --fit-days"
        )
    unseen = len(data) if settings.validation_days is None else round(settings.validation_days * STEPS_PER_DAY)
    split = Split(fit, min(validation, len(data)), min(validation + unseen, len(data)))
    _check_coverage(data, split, settings.fit_days)
    return split


def _check_coverage(data: Dataset, split: Split, fit_days: float) -> None:
    read = np.isfinite(data.temperature_c[1:]).sum(axis=1) > 0
    usable_days = (
        sum(read[part.free : part.stop].sum() for part in free_stretches(data, split.fit, split.validation))
        / STEPS_PER_DAY
    )
    needed_days = min(fit_days / 2, 3)
    if usable_days < needed_days:
        raise InputError(
            f"of the {fit_days:g} days to fit from {data.time(split.fit):%Y-%m-%d}, only {usable_days:.1f} lie outside "
            f"gaps in the room temperatures, the weather and the supply, and {needed_days:g} are needed; "
            "raise --fit-days, or begin after the gaps with --start"
        )
