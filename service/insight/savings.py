"""The saving over the heating curve, as a model estimate.

Both sides run through the same model on the recorded weather and gains, so an error in the model is in both. Time in
which the controller did not run the building is replayed on neither.
"""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np

from service.control.curve import curve_move, preheat_steps
from service.control.peaks import Peak
from service.core.timegrid import STEPS_PER_DAY
from service.core.types import Array
from service.insight.period_data import PeriodData
from service.insight.replay_moves import delivered, recorded_inputs, trim_at, usual_supplies_c, with_moves
from service.insight.replay_totals import Counter
from service.insight.saving_figures import Saving, Side, Totals, saving_from
from service.insight.shadow_replay import ShadowReplay
from service.model.model import Model
from service.model.parameters import Parameters
from service.records import CycleRecord, Mode
from service.site.schema import Site

MAX_GAP_STEPS = 8  # both sides pass over a gap this short; after a longer one they start afresh
MIN_STEPS = STEPS_PER_DAY  # over less than a day, when the heat is bought outweighs how much


@dataclass
class Stretch:
    """An unbroken time in one mode, and the building's states."""

    start: Array  # on both sides
    controller: Array  # after the last row, as the next
    curve: Array
    rows: list[int] = field(default_factory=list)


@dataclass
class Replayed:
    """All of one mode."""

    totals: Totals = field(default_factory=Totals)
    stretches: list[Stretch] = field(default_factory=list)


class Replay:
    """In control mode the controller's side is what was really applied. In shadow mode the controller drives it."""

    def __init__(self, model: Model, period: PeriodData) -> None:
        self.row, self.model, self.period = 0, model, period
        self._replayed = {Mode.CONTROL: Replayed(), Mode.SHADOW: Replayed()}
        self._peaks: dict[Mode, tuple[dict[str, Peak], ...]] = {mode: ({}, {}) for mode in self._replayed}
        self._last_mode: Mode | None = None
        self._shadow, self._counter = ShadowReplay(model, period, self._peaks[Mode.SHADOW][0]), Counter(model, period)

    def catch_up(self) -> Iterator[None]:
        """Replays up to the period's last record, giving way after each step."""
        while self.row < self.period.rows - 1:
            mode, state = self.period.mode[self.row], self.period.states.pop(self.row, None)
            if mode in self._replayed:
                if stretch := self._stretch_at(self.row, mode, state):
                    self._step(stretch, self.row, mode)
                    yield
                else:
                    self._replayed[mode].totals.skipped_steps += 1
            self.row += 1

    def saving(self, mode: Mode) -> Saving | None:
        totals = self._replayed[mode].totals
        return saving_from(self.model.site, totals) if totals.steps >= MIN_STEPS else None

    @property
    def leading_mode(self) -> Mode | None:
        """The first that has a saving."""
        return next((mode for mode in self._replayed if self.steps(mode) >= MIN_STEPS), None)

    def steps(self, mode: Mode) -> int:
        return self._replayed[mode].totals.steps

    def replayed(self, mode: Mode) -> Replayed:
        """A copy, which stays as it is while the replay goes on."""
        return deepcopy(self._replayed[mode])

    def _stretch_at(self, row: int, mode: Mode, state: Array | None) -> Stretch | None:
        period, stretches = self.period, self._replayed[mode].stretches
        needed = period.weather[0, row], period.gain_w[row], period.plant.supply_c[row]
        if not period.acted[row] or any(np.isnan(each).any() for each in needed):
            return None
        if mode != self._last_mode or row - stretches[-1].rows[-1] > MAX_GAP_STEPS + 1:
            if state is None or len(state) != self.model.layout.states:
                return None
            stretches.append(Stretch(state, state, state))
            self._last_mode = mode
        return stretches[-1]

    def _step(self, stretch: Stretch, row: int, mode: Mode) -> None:
        period, model, counter, totals = self.period, self.model, self._counter, self._replayed[mode].totals
        ours = recorded_inputs(model, period, row)
        if mode == Mode.SHADOW:
            move = self._shadow.move(row, stretch.controller, trim_at(model, period, row))
            ours = with_moves(model, ours, delivered(period, row, *move))
        curve = curve_move(model.site, period.weather[0, row], period.bands(row, 1 + preheat_steps(model.site)))
        theirs = with_moves(model, ours, delivered(period, row, usual_supplies_c(period, row), curve.setpoint_c))

        def advance(side: Side, peaks: dict[str, Peak], state: Array, inputs: Array) -> Array:
            run = model.rollout(state, inputs)
            counter.add(side, peaks, run, np.array([row]), totals.steps)
            return np.asarray(run.states[1])

        totals.steps += 1
        totals.stored_kwh -= counter.stored_kwh(stretch.curve - stretch.controller)
        stretch.controller = advance(totals.controller, self._peaks[mode][0], stretch.controller, ours)
        stretch.curve = advance(totals.curve, self._peaks[mode][1], stretch.curve, theirs)
        totals.stored_kwh += counter.stored_kwh(stretch.curve - stretch.controller)
        totals.prices_known &= bool(period.plant.price_is_known[row].all())
        stretch.rows.append(row)


def replay_of(site: Site, parameters: Parameters | None, records: Sequence[CycleRecord]) -> Replay:
    period = PeriodData(site, records[0].time, records[-1].time)
    for record in records:
        period.add(record)
    replay = Replay(Model(site, parameters), period)
    for _ in replay.catch_up():
        pass
    return replay


def estimate_saving(site: Site, parameters: Parameters | None, records: Sequence[CycleRecord]) -> Saving | None:
    """Over the records in control mode; if there are too few, over those in shadow mode. None under a day."""
    replay = replay_of(site, parameters, records) if records else None
    return replay.saving(mode) if replay and (mode := replay.leading_mode) else None
