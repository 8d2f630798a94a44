"""The least that the building could have used, with perfect foresight and knowledge of its hidden errors.

Every supply and every valve that hydronic can move is chosen for each quarter hour, on the plant's smooth likeness. No
heated room may be under its band or, where the controller's run was under it, colder than in that run. The problem is
not convex, so this is a local optimum. It is found by an augmented Lagrangian and L-BFGS-B, a week at a time.
"""

import shutil
import tempfile

import casadi as ca
import numpy as np
from scipy.optimize import Bounds, minimize

from adapters.simulated.likeness import Course
from service.control.curve import stated_baselines_c
from service.control.heat_switch import PIPES_MAY_FREEZE_C
from service.control.peaks import period_steps, periods
from service.core.timegrid import J_PER_KWH, STEP, STEPS_PER_DAY, STEPS_PER_HOUR
from service.model.symbolic import pick
from service.simulation.rivals import Rivals
from service.site.actuators import actuator_table

WINDOW_STEPS, OVERLAP_STEPS = 7 * STEPS_PER_DAY, STEPS_PER_DAY
ROUNDS, ITERATIONS = 4, 250
_PENALTY = 0.5  # for each K² and step, in steps' worth of the emitters' nominal output
_SUPPLY_UNIT_K = 40.0
_VALVE_BEND = 3.0  # a variable is the logarithm of an opening, near enough, since the first of its travel counts most
_OFF_C = 15.0  # a supply under its minimum stands for a source that runs for part of the time
_KWH_PER_W = 1 / STEPS_PER_HOUR / 1000


def least_use(run, rounds=ROUNDS, iterations=ITERATIONS):
    """The solution still lacks a little warmth, so it errs on the low side."""
    rivals, likeness, steps = Rivals(run), run.checkpoint.likeness, len(run.scored)
    with tempfile.TemporaryDirectory() as folder:
        plain, likeness.substep = likeness.substep, _compiled(likeness.substep, folder)
        try:
            state, courses = likeness.state, []
            for first in range(0, steps, WINDOW_STEPS):
                window = _Window(run, rivals, state, slice(first, min(first + WINDOW_STEPS + OVERLAP_STEPS, steps)))
                courses.append(window.course(window.solve(rounds, iterations), min(WINDOW_STEPS, steps - first)))
                state = courses[-1].end_state
        finally:
            likeness.substep = plain
    whole = Course(state, *(np.hstack(parts) for parts in list(zip(*courses, strict=True))[1:]))
    return rivals.use(likeness.account(likeness.state, whole))


def _compiled(function, folder):
    """Several times quicker where there is a C compiler, and the same without."""
    if not shutil.which("gcc"):
        return function
    flags = {"compiler": "gcc", "flags": ["-O1"], "directory": f"{folder}/", "cleanup": False}
    options = {"jit": True, "compiler": "shell", "jit_options": flags, "jit_cleanup": False}
    arguments = function.sx_in()
    return ca.Function("substep", arguments, function.call(arguments), options)


class _Window:
    def __init__(self, run, rivals, state, rows):
        self.run, self.rivals, self.state, self.rows = run, rivals, state, rows
        self.site, self.likeness, self.steps = run.site, run.checkpoint.likeness, rows.stop - rows.start
        self.layout = self.likeness.model.layout
        self.unit_kwh = self.layout.nominal_w * _KWH_PER_W
        self.billed = [each for each in self.site.plant_room.purchases if each.tariff.peak_per_kw]

    def solve(self, rounds, iterations):
        guess, lower, upper = self._variables()
        variables = ca.MX.sym("variables", len(guess))
        course, peaks = self._course(variables, self.steps), pick(variables, slice(len(guess) - len(self.billed), None))
        excess = self._excess(course, peaks)
        prices = ca.MX.sym("prices", excess.numel())
        raised = ca.fmax(prices + _PENALTY * excess, 0)
        total = self._cost(course, peaks) + (ca.sumsqr(raised) - ca.sumsqr(prices)) / (2 * _PENALTY)
        function = ca.Function("total", [variables, prices], [total, ca.gradient(total, variables), raised])
        found, multipliers = np.clip(guess, lower, upper), np.zeros(excess.numel())

        def value_and_slope(point):
            value, slope, _ = function(point, multipliers)
            return float(value), slope.full().ravel()

        for _ in range(rounds):
            options = {"maxiter": iterations, "maxcor": 20, "ftol": 1e-10, "gtol": 1e-7}
            found = minimize(value_and_slope, found, jac=True, bounds=Bounds(lower, upper), options=options).x
            multipliers = function(found, multipliers)[2].full().ravel()
        return found

    def course(self, found, steps):
        variables = ca.MX.sym("variables", len(found))
        numbers = ca.Function("course", [variables], list(self._course(variables, steps)))(found)
        return Course(*(each.full() for each in numbers))

    def _variables(self):
        """The controller's own moves, and the bounds. A peak is a share of the emitters' nominal output."""
        site, outdoor_c, circuits = self.site, self.run.outdoor_c[self.rows], self.site.plant_room.circuits
        table, records = actuator_table(site), self.run.scored[self.rows]
        baseline_c = stated_baselines_c(site, outdoor_c)
        least_c, most_c = ([getattr(each, key) for each in circuits] for key in ("supply_min_c", "supply_max_c"))
        low_c, high_c = (
            np.clip(baseline_c + [getattr(row, key) for row in table.supplies], least_c, most_c)
            for key in ("low", "high")
        )
        supply_c = np.clip([[each.supply_setpoint_c for each in record.circuits] for record in records], low_c, high_c)
        if table["heat_enable"].spec:
            low_c[outdoor_c >= PIPES_MAY_FREEZE_C] = _OFF_C
        opening = np.array([[record.zones[zone].opening or 0 for zone in site.controlled_zones] for record in records])
        valves, peaks = np.log1p(opening * np.expm1(_VALVE_BEND)) / _VALVE_BEND, np.zeros(len(self.billed))

        def join(supply_c, valves, peaks):
            return np.append(np.column_stack([supply_c / _SUPPLY_UNIT_K, valves]), peaks)

        return join(supply_c, valves, peaks), join(low_c, 0 * valves, peaks), join(high_c, 1 + 0 * valves, peaks + 10)

    def _course(self, variables, steps):
        layout, zones = self.layout, len(self.layout.zones)
        moves = ca.reshape(variables[: layout.inputs * steps], layout.inputs, steps)
        held, opening = np.zeros((zones, steps)), ca.MX.zeros(zones, steps)
        held[layout.controlled] = 1
        opening[layout.controlled.tolist(), :] = ca.expm1(_VALVE_BEND * moves[layout.circuits :, :]) / np.expm1(
            _VALVE_BEND
        )
        setpoint_c = np.tile(self.likeness.model.setpoints_c(np.full(zones, np.nan))[:, None], steps)
        rows, supply_c = slice(self.rows.start, self.rows.start + steps), _SUPPLY_UNIT_K * moves[: layout.circuits, :]
        return self.likeness.course(self.state, rows, supply_c, setpoint_c, held, opening)

    def _excess(self, course, peaks):
        """Rows that may not be positive, in kelvins or like them."""
        plant, layout, heated = self.site.plant_room, self.layout, np.unique(self.layout.radiator_zone)
        air_c = self.run.account.air_c[:, heated]
        least_c = np.minimum(air_c, air_c + self.rivals.under_k(self.run.account))[
            self.rows.start + 1 : self.rows.stop + 1
        ]
        rows = [least_c.T - course.air_c[heated.tolist(), : len(least_c)]]
        rows += [course.surface_c[row, :] - layout.radiators[i].surface_max_c for row, i in enumerate(layout.floors)]
        rows += [10 * course.overload_w[source, :] / layout.nominal_w for source in plant.limiting_sources]
        for index, each in enumerate(self.billed):
            numbers = periods(
                each.tariff, self.site.site.tz, self.run.scored[0].time + self.rows.start * STEP, self.steps
            )
            means = ca.sparsify(ca.DM(1.0 * (numbers[:, None] == np.unique(numbers)))) / period_steps(each.tariff)
            rows.append(
                100 * (ca.sum1(course.bought_w[list(each.sources), :]) @ means / layout.nominal_w - peaks[index])
            )
        return ca.vertcat(*map(ca.vec, rows))

    def _cost(self, course, peaks):
        """The bill, in steps at the nominal output. Only at the run's end is the heat that is left credited."""
        cost, ours = 0, self.run.account
        for each in self.site.plant_room.purchases:
            own = list(each.sources)
            cost += _KWH_PER_W * ca.sum1(course.bought_w[own, :]) @ self.run.price_per_kwh[each.name][self.rows]
            cost += _KWH_PER_W * each.tariff.return_per_kwh_k * ca.sum(course.warm_return_w_k[own, :])
        for index, each in enumerate(self.billed):
            share = self.steps / STEPS_PER_DAY / each.tariff.peak_period_days
            cost += share * each.tariff.peak_per_kw * peaks[index] * self.layout.nominal_w / 1000
        per_kwh = self.rivals.ours.energy_cost / ours.heat_kwh
        if self.rows.stop == len(self.run.scored):
            # A little under its cost, or heating the building in the last hour would seem to pay.
            cost -= 0.9 * per_kwh * ca.dot(self.likeness.capacities_j_k, course.end_state - self.state) / J_PER_KWH
        return cost / per_kwh / self.unit_kwh
