"""The saving over the heating curve, as a model estimate.

Both sides run through the same model on the recorded weather and gains, so an error in the model is in both.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from service.control.curve import curve_move, preheat_steps
from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array
from service.insight.period_data import PeriodData
from service.insight.shadow_replay import ShadowReplay
from service.model import sun
from service.model.model import Model
from service.model.parameters import Parameters
from service.model.signals import Actuation, Conditions
from service.records import CycleRecord, Mode
from service.site.schema import Site

MAX_GAP_STEPS = 8  # both sides pass over a gap this short; after a longer one they start afresh
MIN_STEPS = STEPS_PER_DAY  # over less than a day, when the heat is bought outweighs how much
_MIN_FUEL_KWH_PER_M2_DAY = 0.01  # below this the heating is off, and a percentage means nothing
_KWH_PER_W = 1 / STEPS_PER_HOUR / 1000
_J_PER_KWH = 3.6e6


@dataclass
class Side:
    """Totals of one side of the replay. Discomfort is in kelvin-hours, summed over zones."""

    heat_kwh: float = 0.0
    fuel_kwh: float = 0.0
    too_cold_kh: float = 0.0  # in the controlled zones, as the next
    too_warm_kh: float = 0.0
    others_too_cold_kh: float = 0.0  # in heated zones that take no setpoint


@dataclass(frozen=True)
class Saving:
    hours: float  # that were replayed
    controller: Side
    curve: Side
    stored_fuel_kwh: float  # for the heat that the curve left in the building's mass, over the controller's
    fuel_kwh: float  # saved: the curve's, less the controller's, less the stored
    fuel_share: float | None  # of the curve's fuel; None if that is next to nothing


def estimate_saving(site: Site, parameters: Parameters | None, records: Sequence[CycleRecord]) -> Saving | None:
    """Over the records in control mode; if there are too few, over those in shadow mode. None under a day."""
    if not records:
        return None
    period = PeriodData(site, records[0].time, records[-1].time)
    for record in records:
        period.add(record)
    replay = Replay(Model(site, parameters), period)
    for _ in replay.catch_up():
        pass
    return replay.saving(Mode.CONTROL) or replay.saving(Mode.SHADOW)


@dataclass
class _Totals:
    steps: int = 0
    controller: Side = field(default_factory=Side)
    curve: Side = field(default_factory=Side)
    stored_kwh: float = 0.0


@dataclass
class _Stretch:
    """Both sides' states during an unbroken time in one mode."""

    mode: Mode
    controller: Array
    curve: Array
    row: int  # the last one replayed


class Replay:
    """In control mode the controller's side is what was really applied. In shadow mode the controller drives it."""

    def __init__(self, model: Model, period: PeriodData) -> None:
        self.row = 0
        self._model, self._period = model, period
        self._totals = {Mode.CONTROL: _Totals(), Mode.SHADOW: _Totals()}
        self._stretch: _Stretch | None = None
        self._shadow = ShadowReplay(model, period)
        zones = model.site.zones.values()
        self._controlled = np.array([zone.controlled for zone in zones])
        self._others = np.array([bool(zone.radiators) for zone in zones]) & ~self._controlled
        masses = ("zone_capacity_j_k", "wall_capacity_j_k", "radiator_metal_j_k", "radiator_water_j_k")
        self._capacity_j_k = np.concatenate([model.parameters[mass] for mass in masses])

    def catch_up(self) -> Iterator[None]:
        """Replays up to the period's last record, giving way after each step."""
        while self.row < self._period.rows - 1:
            if stretch := self._stretch_at(self.row):
                self._step(stretch, self.row)
                yield
            self.row += 1

    def saving(self, mode: Mode) -> Saving | None:
        totals = self._totals[mode]
        if totals.steps < MIN_STEPS:
            return None
        curve, controller = Side(**vars(totals.curve)), Side(**vars(totals.controller))
        # Heat in the walls is not yet spent. Counting it as saved would flatter a controller that ends the period cool.
        stored_kwh = totals.stored_kwh * curve.fuel_kwh / curve.heat_kwh if curve.heat_kwh > 0 else 0.0
        area_m2 = sum(zone.floor_area_m2 for zone in self._model.site.zones.values())
        is_heating = curve.fuel_kwh > _MIN_FUEL_KWH_PER_M2_DAY * area_m2 * totals.steps / STEPS_PER_DAY
        saved_kwh = curve.fuel_kwh - controller.fuel_kwh - stored_kwh
        share = saved_kwh / curve.fuel_kwh if is_heating else None
        return Saving(totals.steps / STEPS_PER_HOUR, controller, curve, stored_kwh, saved_kwh, share)

    def _stretch_at(self, row: int) -> _Stretch | None:
        period, stretch = self._period, self._stretch
        mode, state = period.mode[row], period.states.pop(row, None)
        if mode not in self._totals or np.isnan(period.weather[0, row]) or np.isnan(period.gain_w[row]).any():
            return None
        if stretch is None or stretch.mode != mode or row - stretch.row > MAX_GAP_STEPS + 1:
            fits = state is not None and len(state) == self._model.layout.states
            self._stretch = _Stretch(mode, state, state, row) if state is not None and fits else None
        return self._stretch

    def _step(self, stretch: _Stretch, row: int) -> None:
        period, site, totals = self._period, self._model.site, self._totals[stretch.mode]
        bands = period.bands(row, 1 + preheat_steps(site))
        conditions = sun.conditions(site, period.weather_at(row), bands.occupied)
        if stretch.mode == Mode.SHADOW:
            ours = self._shadow.move(row, stretch.controller)
        else:
            ours = Actuation(period.supply_c[row], period.setpoint_c[row].astype(float))
        theirs = curve_move(site, period.weather[0, row], bands).actuation
        totals.stored_kwh -= self._stored_kwh(stretch)
        stretch.controller = self._advance(totals.controller, stretch.controller, ours, conditions, row)
        stretch.curve = self._advance(totals.curve, stretch.curve, theirs, conditions, row)
        totals.stored_kwh += self._stored_kwh(stretch)
        totals.steps += 1
        stretch.row = row

    def _advance(self, side: Side, state: Array, actuation: Actuation, conditions: Conditions, row: int) -> Array:
        period, air_c = self._period, state[self._model.layout.air]
        step = self._model.step(state, actuation, conditions, 0, period.gain_w[row].astype(float))
        cold_kh, warm_kh = np.maximum([period.low_c[row] - air_c, air_c - period.high_c[row]], 0) / STEPS_PER_HOUR
        side.heat_kwh += step.heat_w * _KWH_PER_W
        side.fuel_kwh += step.fuel_w * _KWH_PER_W
        side.too_cold_kh += float(cold_kh[self._controlled].sum())
        side.too_warm_kh += float(warm_kh[self._controlled].sum())
        side.others_too_cold_kh += float(cold_kh[self._others].sum())
        return step.state

    def _stored_kwh(self, stretch: _Stretch) -> float:
        warmer_k = (stretch.curve - stretch.controller)[: len(self._capacity_j_k)]
        return float(self._capacity_j_k @ warmer_k) / _J_PER_KWH
