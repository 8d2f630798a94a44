"""The thriftiest heating curve that keeps the exact plant warm: a search over slope, offset and preheat.

A curve needs no feedback from the controller, so each trial is a single rollout. `simulate` scores the winner.
"""

import math
from datetime import timedelta

import numpy as np

from service.control.curve import curve_moves
from service.core.timegrid import STEPS_PER_DAY, local_midnight, steps_between
from service.model.model import Model
from service.model.signals import Actuation
from service.model.sun import conditions
from service.simulation.closed_loop import WARM_UP_DAYS
from service.site.bands import Calendar

SLOPES = (0.0, 0.6, 1.2, 1.8, 2.4)
PREHEATS_H = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 6, 8, 12, 16, 24)
OFFSETS_C = (10.0, 74.0)
COLD_K_A_WEEK = 1.95  # just under the 2 K allowed, since the plant integrates more finely


class Trials:
    def __init__(self, scenario, margin_k):
        self.site, self.margin_k = scenario.site(), margin_k
        days = (-WARM_UP_DAYS, 0, scenario.days)
        begin, first, end = (local_midnight(scenario.start + timedelta(n), self.site.site.tz) for n in days)
        steps, self.first = steps_between(begin, end), steps_between(begin, first)
        self.bands = Calendar(self.site).bands(begin, steps + STEPS_PER_DAY)
        self.conditions = conditions(self.site, scenario.weather(self.site).series(begin, steps), self.bands.occupied)
        self.model = Model(self.site)
        self.allowed_k = COLD_K_A_WEEK * scenario.days / 7

    def curve(self, slope, offset_c, preheat_h):
        return {"slope": slope, "offset_c": offset_c, "preheat_h": preheat_h, "margin_k": self.margin_k}

    def run(self, curve):
        """Kelvins too cold, and fuel."""
        control = self.site.control.model_copy(update={"curve": self.site.control.curve.model_copy(update=curve)})
        site, outdoor_c = self.site.model_copy(update={"control": control}), self.conditions.outdoor_c
        inputs = self.model.inputs(Actuation(*curve_moves(site, outdoor_c, self.bands)), self.conditions)
        run = self.model.rollout(self.model.initial_state(self.bands.low_c[0], outdoor_c[0]), inputs)
        scored, zones = slice(self.first, len(outdoor_c)), self.model.layout.controlled
        cold_k = np.maximum(self.bands.low_c[scored, zones] - run.states[scored, zones], 0).sum()
        return cold_k, run.fuel_w[scored].sum()

    def coolest(self, slope, preheat_h):
        """Fuel and curve for the lowest offset, to half a kelvin, that is warm enough."""
        low_c, high_c = OFFSETS_C
        cold_k, fuel = self.run(self.curve(slope, high_c, preheat_h))
        if cold_k > self.allowed_k:
            return math.inf, self.curve(slope, high_c, preheat_h)
        while high_c - low_c > 0.5:
            middle_c = (low_c + high_c) / 2
            cold_k, trial_fuel = self.run(self.curve(slope, middle_c, preheat_h))
            low_c, high_c, fuel = (
                (low_c, middle_c, trial_fuel) if cold_k <= self.allowed_k else (middle_c, high_c, fuel)
            )
        return fuel, self.curve(slope, high_c, preheat_h)


def thriftiest_curve(scenario, margin_k=0.3):
    """As `--set` assignments. If no curve is warm enough, the hottest and earliest one."""
    trials, best, rises = Trials(scenario, margin_k), (math.inf, None), 0
    for preheat_h in PREHEATS_H:
        found = trials.coolest(SLOPES[0], preheat_h)
        if math.isinf(found[0]):  # even the boiler's maximum comes too late
            continue
        found = min([found, *(trials.coolest(slope, preheat_h) for slope in SLOPES[1:])], key=lambda one: one[0])
        best, rises = (found, 0) if found[0] < best[0] else (best, rises + 1)
        if rises == 2:
            break
    curve = best[1] or trials.curve(0, OFFSETS_C[1], PREHEATS_H[-1])
    return tuple(f"control.curve.{key}={value}" for key, value in curve.items())
