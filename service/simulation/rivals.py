"""A run's two rivals on the same plant and days: the site's own heating curve, and the best one that is as warm."""

from dataclasses import dataclass

import numpy as np

from service.control import tuned_curve
from service.control.curve import curve_moves
from service.control.tuned_curve import LOOK_AHEAD_STEPS, CurveFamily, TriedCurve
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.model.signals import Actuation
from service.simulation.bill import bill
from service.simulation.closed_loop import Progress, Run
from service.simulation.plant import Account, Checkpoint
from service.simulation.scores import heated_zones
from service.site.bands import Calendar

DEFAULT_TRIALS = 30  # on the plant itself
_QUICK_PER_TRIAL_AND_SETTING = 5
_ROUNDS = 4
_ROUND_SPREAD, _LAST_SPREAD = 0.25, 0.08


@dataclass(frozen=True)
class Use:
    """What some days took. Comfort is that of every heated room."""

    fuel_kwh: float
    energy_cost: float | None  # as the next, None if the plant does not tell what each tariff bills
    co2_kg: float | None
    too_cold_kh: float
    too_warm_kh: float


class Rivals:
    """Every Use is as if those days had ended with as much heat in the building as the run did."""

    def __init__(self, run: Run) -> None:
        self._run, self._start, steps = run, run.scored[0].time, len(run.scored)
        self._outdoor_c, self._bands = run.outdoor_c, Calendar(run.site).bands(self._start, steps + LOOK_AHEAD_STEPS)
        self._heated = np.isin(list(run.site.zones), heated_zones(run))
        self._ours = run.account
        self.family, self.ours = CurveFamily(run.site, self._bands, self._outdoor_c), self.use(self._ours)

    def use(self, account: Account) -> Use:
        spent, ours = self._spent(account), self._ours
        if account.stored_kwh is not None and ours.stored_kwh is not None:
            # Heat that one side has left over is worth what that side paid for its heat.
            more_kwh = account.stored_kwh - ours.stored_kwh
            richer, paid = (account, spent) if more_kwh > 0 else (ours, self._spent(ours))
            spent = spent - paid * np.clip(more_kwh / max(richer.heat_kwh, 1e-9), -1, 1)
        cost, co2_kg = (None if np.isnan(each) else each for each in spent[1:].tolist())
        over_k = (account.air_c - self._bands.high_c[: len(account.air_c)])[:, self._heated]
        warm_kh = float(np.maximum(over_k, 0).sum() / STEPS_PER_HOUR)
        return Use(float(spent[0]), cost, co2_kg, tuned_curve.cold_kh(self.under_k(account)), warm_kh)

    def under_k(self, account: Account) -> Array:
        return np.asarray((self._bands.low_c[: len(account.air_c)] - account.air_c)[:, self._heated])

    def minimised(self, use: Use) -> float:
        """What the controller is set to save."""
        wanted = use.co2_kg if self._run.site.control.minimise == "co2" else use.energy_cost
        return use.fuel_kwh if wanted is None else wanted

    def installed(self, plant: Checkpoint) -> Use:
        return self.use(plant.run(Actuation(*curve_moves(self._run.site, self._outdoor_c, self._bands))))

    def best(self, plant: Checkpoint, trials: int, progress: Progress | None = None) -> tuple[Use, Array] | None:
        """With the nearest single curve. None if no curve was found that is as warm.

        The shape comes from quick runs. After each round of them a true run shows their error, which the next
        round allows for. The remaining true runs then place the front.
        """
        allowed_kh, uses, tried = self.ours.too_cold_kh, list[Use](), list[TriedCurve]()
        cost_error, error_k, true_k = 0.0, np.zeros(1), np.zeros(1)

        def quickly(moves: Actuation) -> tuple[float, Array]:
            account = plant.run_quickly(moves)
            return self.minimised(self.use(account)) + cost_error, self.under_k(account) + error_k

        def truly(moves: Actuation) -> tuple[float, Array]:
            nonlocal true_k
            account = plant.run(moves)
            uses.append(self.use(account))
            if progress:
                progress(min(len(uses), trials), trials)
            return self.minimised(uses[-1]), (true_k := self.under_k(account))

        quick_trials, point = _QUICK_PER_TRIAL_AND_SETTING * trials * len(self.family.unit), None
        for share, spread in [(1 / 2, 1.0), *[(1 / 2 / _ROUNDS, _ROUND_SPREAD)] * _ROUNDS]:
            found = tuned_curve.search(self.family, quickly, allowed_kh, round(share * quick_trials), point, spread)
            point = tuned_curve.best(found).point
            tried.append(tuned_curve.attempt(self.family, truly, allowed_kh, point))
            cost, under_k = quickly(self.family.moves(point))
            cost_error, error_k = cost_error + tried[-1].cost - cost, error_k + true_k - under_k
        tried += tuned_curve.search(self.family, truly, allowed_kh, trials - len(tried), point, _LAST_SPREAD)
        if not (mix := tuned_curve.mix_at(tried, allowed_kh)):
            return None
        return _mixed([uses[index] for index in mix], list(mix.values())), tried[max(mix, key=mix.__getitem__)].point

    def _spent(self, account: Account) -> Array:
        billed = bill(self._run.site, self._start, account, self._run.price_per_kwh)
        return np.array([account.fuel_kwh.sum(), *((billed.cost, billed.co2_kg) if billed else (np.nan, np.nan))])


def _mixed(uses: list[Use], shares: list[float]) -> Use:
    columns = zip(*(vars(each).values() for each in uses), strict=True)
    return Use(*(None if None in column else float(np.dot(shares, column)) for column in columns))  # type: ignore[arg-type]
