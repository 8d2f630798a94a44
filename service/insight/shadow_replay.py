"""What control would have done during shadow mode."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from service.control.controllers import build_controller
from service.control.curve import curve_move, preheat_steps, stated_baselines_c
from service.control.peaks import Peak
from service.control.plan import Controller, Plan, PlanningError, Situation
from service.core.timegrid import STEPS_PER_HOUR, steps_between
from service.core.types import Array
from service.estimation.ekf import Ekf
from service.estimation.estimate import Estimate, Observation
from service.insight.period_data import PeriodData
from service.insight.replay_moves import usual_supplies_c
from service.model import sun
from service.model.model import Model


class ShadowReplay:
    """Plans anew each hour from the replay's own state.

    The moves that shadow mode recorded would not do: each counts on heat that the BMS had put in, and so a replay
    of them would save fuel by freezing the building.
    """

    def __init__(self, model: Model, period: PeriodData, peaks: dict[str, Peak]) -> None:
        """`peaks` are the replay's own, which it keeps up to date."""
        self._model, self._period, self._peaks = model, period, peaks
        self._is_ours = np.array([each.steering == "setpoint" for each in model.site.plant_room.circuits])
        self._plan: Plan | None = None
        self._baseline_c = np.zeros(0)  # that the plan counted on
        self._move: tuple[Array, Array] | None = None

    @cached_property
    def _controller(self) -> Controller:
        site = self._model.site
        return build_controller(site, site.control.controller, self._model.parameters)[1]

    @cached_property
    def _blank_estimate(self) -> Estimate:
        zones = len(self._model.layout.zones)
        return Ekf(self._model).start(Observation(np.full(zones, 20.0), np.full(zones, np.nan)), 0.0)

    def move(self, row: int, state: Array, trim: Array) -> tuple[Array, Array]:
        """The supplies and the rooms' setpoints."""
        period, usual_c = self._period, usual_supplies_c(self._period, row)
        age = steps_between(self._plan.start, period.time(row)) if self._plan else STEPS_PER_HOUR
        if self._plan is None or age >= min(STEPS_PER_HOUR, len(self._plan.supply_c)):
            estimate = replace(self._blank_estimate, state=state, gain_w=period.gain_w[row].astype(float), trim=trim)
            self._plan, age = self._replan(row, estimate, self._plan if age <= STEPS_PER_HOUR else None), 0
        if self._plan is None:
            bands = period.bands(row, 1 + preheat_steps(period.site))
            self._move = usual_c, curve_move(period.site, period.weather[0, row], bands).setpoint_c
        else:
            # An offset is added to what the BMS's curve really gave.
            surprise_k = np.where(self._is_ours, 0, usual_c - self._baseline_c[age])
            self._move = self._plan.supply_c[age] + surprise_k, self._plan.setpoint_c[age]
        return self._move

    def _replan(self, row: int, estimate: Estimate, previous: Plan | None) -> Plan | None:
        period, steps, last = self._period, self._controller.steps, self._move if previous else None
        bands = period.bands(row, steps + 1)
        conditions = sun.conditions(period.site, period.naive_forecast(row, steps), bands.occupied)
        # The BMS is taken to stay as far from its stated curves as it was recorded to be now.
        stated_c = stated_baselines_c(period.site, conditions.outdoor_c)
        self._baseline_c = stated_c + np.where(self._is_ours, 0, usual_supplies_c(period, row) - stated_c[0])
        situation = Situation(
            time=period.time(row),
            estimate=estimate,
            conditions=conditions,
            bands=bands,
            supply_setpoint_c=dict(enumerate(last[0].tolist())) if last else {},
            setpoint_c=last[1] if last else None,
            previous=previous,
            baseline_c=self._baseline_c,
            price_per_kwh=period.plant.prices_ahead(row, steps),
            peaks=self._peaks,
        )
        try:
            return self._controller.plan(situation)
        except PlanningError:
            return None
