"""Running the same days again on a plant that cannot be copied, such as EnergyPlus or a third party's."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from functools import cached_property

import numpy as np

from service.control.curve import curve_moves, preheat_steps, stated_baselines_c
from service.control.plan import Setpoints
from service.core.clocks import ManualClock
from service.core.timegrid import J_PER_KWH, STEP_S
from service.model.model import Model
from service.model.parameters import Parameters
from service.model.signals import NO_HEAT_C, Actuation, Conditions
from service.model.sun import conditions
from service.simulation.plant import Account, Plant, PlantSetup, account_of
from service.site.actuators import actuator_table
from service.site.bands import Bands, Calendar


class RebuiltPlant:
    """A Checkpoint that builds the plant anew, and warms it up under the site's curve. The quick run is the model's."""

    def __init__(
        self,
        make: Callable[[PlantSetup], Plant],
        setup: PlantSetup,
        parameters: Parameters | None,
        begin: datetime,
        warm_up: int,
        steps: int,
    ) -> None:
        self._make, self._setup, self._site, self._parameters = make, setup, setup.site, parameters
        self._begin, self._warm_up, self._steps = begin, warm_up, steps

    def run(self, moves: Actuation) -> Account:
        clock, actuators, truths = ManualClock(self._begin), actuator_table(self._site), []
        moves, baseline_c = self._after_warm_up(moves), stated_baselines_c(self._site, self._outside.outdoor_c)
        with closing(self._make(replace(self._setup, clock=clock))) as plant:
            points = [row.point for row in actuators if row.spec and not plant.why_not_writable(row.point)]
            for row, (supply_c, setpoint_c) in enumerate(
                zip(np.asarray(moves.supply_c), moves.setpoint_c, strict=True)
            ):
                truths.append(plant.truth())
                values = Setpoints(supply_c, setpoint_c, (supply_c > NO_HEAT_C).any()).by_point(
                    actuators, baseline_c[row]
                )
                for point in points:
                    plant.write(point, min(max(values[point], actuators[point].low), actuators[point].high))
                clock.advance()
            return account_of(self._site, [*truths[self._warm_up :], plant.truth()])

    def run_quickly(self, moves: Actuation) -> Account:
        model, scored = self._model, slice(self._warm_up, None)
        start = model.initial_state(self._bands.low_c[0], float(self._outside.outdoor_c[0]))
        run = model.rollout(start, model.inputs(self._after_warm_up(moves), self._outside))
        heat, bought, warm = (
            each[scored] * STEP_S / J_PER_KWH for each in (run.heat_w, run.bought_w, run.warm_return_w_k)
        )
        stored_kwh = float(model.capacities_j_k @ (run.states[-1] - run.states[self._warm_up])) / J_PER_KWH
        air_c = run.states[self._warm_up : -1, model.layout.air]
        return Account(air_c, float(heat.sum()), bought.sum(axis=1), bought, warm.sum(axis=0), stored_kwh)

    def _after_warm_up(self, moves: Actuation) -> Actuation:
        supply_c, setpoint_c = curve_moves(self._site, self._outside.outdoor_c[: self._warm_up], self._bands)
        return Actuation(np.vstack([supply_c, np.asarray(moves.supply_c)]), np.vstack([setpoint_c, moves.setpoint_c]))

    @cached_property
    def _model(self) -> Model:
        return Model(self._site, self._parameters)

    @cached_property
    def _bands(self) -> Bands:
        return Calendar(self._site).bands(self._begin, self._warm_up + self._steps + preheat_steps(self._site))

    @cached_property
    def _outside(self) -> Conditions:
        weather = self._setup.weather.series(self._begin, self._warm_up + self._steps)
        return conditions(self._site, weather, self._bands.occupied)
