"""What control would have done during shadow mode."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from service.control.controllers import build_controller
from service.control.curve import curve_move, preheat_steps
from service.control.plan import Controller, Plan, PlanningError, Situation
from service.core.timegrid import STEPS_PER_HOUR, steps_between
from service.core.types import Array
from service.estimation.ekf import Ekf
from service.estimation.estimate import Estimate, Observation
from service.insight.period_data import PeriodData
from service.model import sun
from service.model.model import Model
from service.model.signals import Actuation


class ShadowReplay:
    """Plans anew each hour from the replay's own state.

    The moves that shadow mode recorded would not do: each counts on heat that the BMS had put in, and so a replay
    of them would save fuel by freezing the building.
    """

    def __init__(self, model: Model, period: PeriodData) -> None:
        self._model, self._period = model, period
        self._plan: Plan | None = None
        self._move: Actuation | None = None

    @cached_property
    def _controller(self) -> Controller:
        site = self._model.site
        return build_controller(site, site.control.controller, self._model.parameters)[1]

    @cached_property
    def _blank_estimate(self) -> Estimate:
        zones = len(self._model.layout.zones)
        return Ekf(self._model).start(Observation(np.full(zones, 20.0), np.full(zones, np.nan)), 0.0)

    def move(self, row: int, state: Array) -> Actuation:
        period = self._period
        age = steps_between(self._plan.start, period.time(row)) if self._plan else STEPS_PER_HOUR
        if self._plan is None or age >= min(STEPS_PER_HOUR, len(self._plan.supply_c)):
            self._plan, age = self._replan(row, state, self._plan if age <= STEPS_PER_HOUR else None), 0
        if self._plan is None:
            bands = period.bands(row, 1 + preheat_steps(period.site))
            self._move = curve_move(period.site, period.weather[0, row], bands).actuation
        else:
            self._move = Actuation(self._plan.supply_c[age], self._plan.setpoint_c[age])
        return self._move

    def _replan(self, row: int, state: Array, previous: Plan | None) -> Plan | None:
        period, steps, last = self._period, self._controller.steps, self._move if previous else None
        bands = period.bands(row, steps + 1)
        situation = Situation(
            time=period.time(row),
            estimate=replace(self._blank_estimate, state=state, gain_w=period.gain_w[row].astype(float)),
            conditions=sun.conditions(period.site, period.naive_forecast(row, steps), bands.occupied),
            bands=bands,
            supply_setpoint_c=dict(enumerate(np.atleast_1d(last.supply_c).tolist())) if last else {},
            setpoint_c=last.setpoint_c if last else None,
            previous=previous,
        )
        try:
            return self._controller.plan(situation)
        except PlanningError:
            return None
