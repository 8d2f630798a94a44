"""The saving over the best heating curve that is as warm, tuned with hindsight on the replay's own model and hours."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np

from service.control.peaks import Peak
from service.control.tuned_curve import LOOK_AHEAD_STEPS, CurveFamily, mix_at, search
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.insight.period_data import PeriodData
from service.insight.replay_moves import delivered, recorded_inputs, with_moves
from service.insight.replay_totals import Counter
from service.insight.saving_figures import Saving, Side, Totals, saving_from
from service.insight.savings import Replayed
from service.model.model import Model
from service.model.signals import Actuation

TRIES_FOR_EACH_NUMBER = 100  # of a curve. With fewer the rival is left too dear, which would flatter the controller
MOST_WORK = 1.5e9  # tries × steps × states: about a quarter of an hour on a desktop's core
_STATE_STEPS_AT_ONCE = 6_000  # about 5 ms of that


@dataclass(frozen=True)
class BestCurve:
    saving: Saving | None  # its `curve` is the best one
    why_none: Literal["none-as-warm", "too-large"] | None = None
    settings: dict[str, Any] | None = None


def best_curve(
    model: Model, period: PeriodData, replayed: Replayed, give_way: Callable[[], None] = lambda: None
) -> BestCurve:
    """It takes minutes, and calls `give_way` every few milliseconds."""
    end, allowed_kh = replayed.stretches[-1].rows[-1] + 1, replayed.totals.controller.heated_too_cold_kh
    outdoor_c = period.weather[0, :end]
    outdoor_c = np.nan_to_num(outdoor_c, nan=float(np.nanmean(outdoor_c)))
    family = CurveFamily(model.site, period.bands(0, end + LOOK_AHEAD_STEPS), outdoor_c)
    tries = TRIES_FOR_EACH_NUMBER * len(family.start())
    if tries * replayed.totals.steps * model.layout.states > MOST_WORK:
        return BestCurve(None, "too-large")

    rival, totals = _Rival(model, period, replayed, give_way), list[Totals]()

    def evaluate(moves: Actuation) -> tuple[float, Array]:
        found, under_k = rival.replay(moves)
        totals.append(found)
        saving, ours = saving_from(model.site, found), found.controller
        return ours.co2_kg + saving.co2_kg if model.site.control.minimise == "co2" else ours.cost + saving.cost, under_k

    tried = search(family, evaluate, allowed_kh, tries)
    if not (mix := mix_at(tried, allowed_kh)):
        return BestCurve(None, "none-as-warm")
    parts = [(share, totals[index]) for index, share in mix.items()]
    mixed = replace(
        replayed.totals,
        curve=_mixed([(share, each.curve) for share, each in parts]),
        stored_kwh=sum(share * each.stored_kwh for share, each in parts),
    )
    return BestCurve(saving_from(model.site, mixed), None, family.settings(tried[max(mix, key=mix.__getitem__)].point))


class _Rival:
    """Replays any moves in the curve's place."""

    def __init__(self, model: Model, period: PeriodData, replayed: Replayed, give_way: Callable[[], None]) -> None:
        self._model, self._period, self._replayed, self._give_way = model, period, replayed, give_way
        self._counter, self._at_once = Counter(model, period), max(_STATE_STEPS_AT_ONCE // model.layout.states, 1)
        self._rows = np.concatenate([stretch.rows for stretch in replayed.stretches])
        inputs = []
        for row in self._rows.tolist():
            inputs.append(recorded_inputs(model, period, row))
            if not row % STEPS_PER_HOUR:
                give_way()
        self._inputs = np.vstack(inputs)

    def replay(self, moves: Actuation) -> tuple[Totals, Array]:
        """`moves` have a row for each of the period's. Also returns how far each heated room was under its band."""
        model, counter, rows = self._model, self._counter, self._rows
        got = delivered(self._period, rows, np.asarray(moves.supply_c)[rows], moves.setpoint_c[rows])
        inputs, totals = (
            with_moves(model, self._inputs, got),
            replace(self._replayed.totals, curve=Side(), stored_kwh=0),
        )
        peaks, under_k, done = dict[str, Peak](), [], 0
        for stretch in self._replayed.stretches:
            state, end = stretch.start, done + len(stretch.rows)
            while done < end:
                part = slice(done, min(done + self._at_once, end))
                run = model.rollout(state, inputs[part])
                state, done = run.states[-1], part.stop
                counter.add(totals.curve, peaks, run, rows[part], done)
                under_k.append(counter.under_k(run, rows[part]))
                self._give_way()
            totals.stored_kwh += counter.stored_kwh(state - stretch.controller)
        return totals, np.vstack(under_k)


def _mixed(parts: list[tuple[float, Side]]) -> Side:
    def mix(values: list[Any]) -> Any:
        if isinstance(values[0], dict):
            return {name: mix([each[name] for each in values]) for name in values[0]}
        return sum(share * value for (share, _), value in zip(parts, values, strict=True))

    return Side(**{each.name: mix([getattr(side, each.name) for _, side in parts]) for each in fields(Side)})
