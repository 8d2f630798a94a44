"""Scores the model's predictions: one starts every hour, and runs on without readings under what really acted."""

from dataclasses import dataclass, field

import numpy as np

from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.estimation.estimate import Estimate
from service.model.model import Model
from service.model.signals import Actuation, Conditions

LEADS_H = (1, 4)
POOR_RMS_K = 1.0
_MEMORY_H = 24
_EVENT_K = 2.0  # a larger error counts as this much, so that one event is no verdict on the model


@dataclass
class Prediction:
    state: Array
    gain_w: Array
    trim: Array
    steps: int = 0


@dataclass
class PredictionErrors:
    running: list[Prediction] = field(default_factory=list)
    errors_k: dict[int, Array] = field(default_factory=dict)  # by lead in hours: those due in this cycle
    mean_square_k2: dict[int, float] = field(default_factory=dict)  # by zone, of the longest lead

    def launch(self, estimate: Estimate) -> None:
        self.running.append(Prediction(estimate.state.copy(), estimate.gain_w.copy(), estimate.trim.copy()))

    def advance(self, model: Model, actuation: Actuation, step: Conditions, measured_c: Array) -> None:
        for each in self.running:
            each.state = model.state_after(each.state, actuation, model.inputs(actuation, step, each.gain_w, each.trim))
            each.steps += 1
        at_steps = {each.steps: each.state[: len(measured_c)] for each in self.running}
        due = [lead for lead in LEADS_H if lead * STEPS_PER_HOUR in at_steps]
        self.errors_k = {lead: measured_c - at_steps[lead * STEPS_PER_HOUR] for lead in due}
        self.running = [each for each in self.running if each.steps < LEADS_H[-1] * STEPS_PER_HOUR]
        for zone, error_k in enumerate(self.errors_k.get(LEADS_H[-1], np.empty(0)).tolist()):
            if np.isfinite(error_k):
                old = self.mean_square_k2.get(zone, 0.0)
                self.mean_square_k2[zone] = old + (min(abs(error_k), _EVENT_K) ** 2 - old) / _MEMORY_H

    def interrupt(self) -> None:
        self.running, self.errors_k = [], {}

    def forget(self, zones: set[int]) -> None:
        self.mean_square_k2 = {zone: square for zone, square in self.mean_square_k2.items() if zone not in zones}

    def poor_zones(self) -> dict[int, float]:
        return {zone: square**0.5 for zone, square in self.mean_square_k2.items() if square > POOR_RMS_K**2}
