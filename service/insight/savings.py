"""The saving over the heating curve, as a model estimate.

Both sides run through the same model on the recorded weather and gains, so an error in the model is in both.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from service.control.curve import curve_move, preheat_steps
from service.control.peaks import Peak, add_to_peaks
from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.core.types import Array
from service.insight.period_data import PeriodData
from service.insight.replay_supplies import delivered_c, usual_supplies_c
from service.insight.saving_figures import Saving, Side, Totals, saving_from
from service.insight.shadow_replay import ShadowReplay
from service.model import sun
from service.model.model import Model, Rollout
from service.model.parameters import Parameters
from service.model.signals import OFFSET_K, TRIMS, Actuation
from service.records import CycleRecord, Mode
from service.site.schema import Site

MAX_GAP_STEPS = 8  # both sides pass over a gap this short; after a longer one they start afresh
MIN_STEPS = STEPS_PER_DAY  # over less than a day, when the heat is bought outweighs how much
_KWH_PER_W = 1 / STEPS_PER_HOUR / 1000
_J_PER_KWH = 3.6e6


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
class _Peaks:
    """Each side's, by tariff."""

    controller: dict[str, Peak] = field(default_factory=dict)
    curve: dict[str, Peak] = field(default_factory=dict)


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
        self._totals = {Mode.CONTROL: Totals(), Mode.SHADOW: Totals()}
        self._peaks = {mode: _Peaks() for mode in self._totals}
        self._stretch: _Stretch | None = None
        self._shadow = ShadowReplay(model, period, self._peaks[Mode.SHADOW].controller)
        zones, plant = model.site.zones.values(), model.site.plant_room
        self._controlled = np.array([zone.controlled for zone in zones])
        self._others = np.array([bool(zone.radiators) for zone in zones]) & ~self._controlled
        self._protected = np.isin(model.layout.zones, model.site.protected_zones)
        self._return_per_kwh_k = [plant.purchase_of(n).tariff.return_per_kwh_k for n in range(len(plant.sources))]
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
        return saving_from(self._model.site, totals) if totals.steps >= MIN_STEPS else None

    def _stretch_at(self, row: int) -> _Stretch | None:
        period, stretch = self._period, self._stretch
        mode, state = period.mode[row], period.states.pop(row, None)
        needed = period.weather[0, row], period.gain_w[row], period.plant.supply_c[row]
        if mode not in self._totals or any(np.isnan(each).any() for each in needed):
            return None
        if stretch is None or stretch.mode != mode or row - stretch.row > MAX_GAP_STEPS + 1:
            fits = state is not None and len(state) == self._model.layout.states
            self._stretch = _Stretch(mode, state, state, row) if state is not None and fits else None
        return self._stretch

    def _step(self, stretch: _Stretch, row: int) -> None:
        period, model, totals, peaks = self._period, self._model, self._totals[stretch.mode], self._peaks[stretch.mode]
        bands, trim = period.bands(row, 1 + preheat_steps(model.site)), self._trim(row)
        conditions = sun.conditions(model.site, period.weather_at(row), bands.occupied)

        def advance(side: Side, own_peaks: dict[str, Peak], state: Array, actuation: Actuation) -> Array:
            run = model.rollout(state, model.inputs(actuation, conditions, period.gain_w[row].astype(float), trim))
            self._count_energy(side, run, row)
            self._count_peaks(side, own_peaks, run, row, totals.steps)
            self._count_discomfort(side, state[model.layout.air], row)
            return np.asarray(run.states[1])

        if stretch.mode == Mode.SHADOW:
            supply_c, setpoint_c = self._shadow.move(row, stretch.controller, trim)
            ours = Actuation(delivered_c(period, row, supply_c), setpoint_c)
        else:
            ours = Actuation(period.plant.supply_c[row], np.where(self._controlled, period.setpoint_c[row], np.nan))
        usual_c = delivered_c(period, row, usual_supplies_c(period, row))
        theirs = Actuation(usual_c, curve_move(model.site, period.weather[0, row], bands).setpoint_c)
        totals.steps += 1
        totals.stored_kwh -= self._stored_kwh(stretch)
        stretch.controller = advance(totals.controller, peaks.controller, stretch.controller, ours)
        stretch.curve = advance(totals.curve, peaks.curve, stretch.curve, theirs)
        totals.stored_kwh += self._stored_kwh(stretch)
        totals.prices_known &= bool(period.plant.price_is_known[row].all())
        stretch.row = row

    def _trim(self, row: int) -> Array:
        """Puts the thermostats that we cannot write where they stood, on both sides."""
        trim = np.zeros((len(TRIMS), len(self._controlled)))
        trim[OFFSET_K] = np.nan_to_num(self._model.settings_c(trim, {}) - self._period.setting_c[row])
        return trim

    def _count_energy(self, side: Side, run: Rollout, row: int) -> None:
        plant, recorded, bought_kwh = self._model.site.plant_room, self._period.plant, run.bought_w[0] * _KWH_PER_W
        side.heat_kwh += float(run.heat_w[0]) * _KWH_PER_W
        side.fuel_kwh += float(bought_kwh.sum())
        side.cost += float(recorded.price_per_kwh[row] @ bought_kwh)
        side.cost += float(run.warm_return_w_k[0] @ self._return_per_kwh_k) * _KWH_PER_W
        side.co2_kg += float(recorded.co2_kg_per_kwh @ bought_kwh)
        _add(side.bought_kwh, plant.sources, bought_kwh)
        _add(side.circuit_heat_kwh, (each.name for each in plant.circuits), run.circuit_heat_w[0] * _KWH_PER_W)

    def _count_peaks(self, side: Side, peaks: dict[str, Peak], run: Rollout, row: int, steps: int) -> None:
        site = self._model.site
        add_to_peaks(site, peaks, self._period.time(row), run.bought_w[0])
        billed = [(each.tariff, peaks[each.name]) for each in site.plant_room.purchases if each.name in peaks]
        per_day = sum(t.peak_per_kw * peak.paid_w(t) / 1000 / t.peak_period_days for t, peak in billed)
        side.peak_cost = per_day * steps / STEPS_PER_DAY

    def _count_discomfort(self, side: Side, air_c: Array, row: int) -> None:
        period = self._period
        cold_kh, warm_kh = np.maximum([period.low_c[row] - air_c, air_c - period.high_c[row]], 0) / STEPS_PER_HOUR
        side.too_cold_kh += float(cold_kh[self._controlled].sum())
        side.too_warm_kh += float(warm_kh[self._controlled].sum())
        side.others_too_cold_kh += float(cold_kh[self._others].sum())
        side.protected_too_cold_kh += float(cold_kh[self._protected].sum())
        side.protected_too_warm_kh += float(warm_kh[self._protected].sum())

    def _stored_kwh(self, stretch: _Stretch) -> float:
        warmer_k = (stretch.curve - stretch.controller)[: len(self._capacity_j_k)]
        return float(self._capacity_j_k @ warmer_k) / _J_PER_KWH


def _add(totals: dict[str, float], names: Iterable[str], amounts: Array) -> None:
    for name, amount in zip(names, amounts.tolist(), strict=True):
        totals[name] = totals.get(name, 0.0) + amount
