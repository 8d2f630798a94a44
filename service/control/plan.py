"""What a controller is given and what it returns. Arrays have a column for every zone."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Protocol

import numpy as np

from service.control.peaks import Peak
from service.control.rationed_rooms import RationedRoom
from service.core.timegrid import steps_between
from service.core.types import Array
from service.estimation.estimate import Estimate
from service.model.model import Rollout
from service.model.signals import NO_HEAT_C, Actuation, Conditions
from service.site.actuators import Actuators
from service.site.bands import Bands


class PlanningError(Exception):
    """No trustworthy plan; the message says why."""


@dataclass(frozen=True)
class Setpoints:
    """What to ask for in one quarter hour."""

    supply_c: Array  # by circuit
    setpoint_c: Array  # read in controlled zones only
    heat_on: bool = True

    def by_point(self, actuators: Actuators, baseline_c: Array) -> dict[str, float]:
        by_kind = {
            "supply": (self.supply_c - baseline_c).tolist(),
            "room": self.setpoint_c.tolist(),
            "switch": [float(self.heat_on)],
        }
        return {row.point: by_kind[row.kind][row.index] for row in actuators}

    @property
    def actuation(self) -> Actuation:
        return Actuation(self.supply_c if self.heat_on else NO_HEAT_C, self.setpoint_c)


@dataclass(frozen=True)
class Plan:
    """A row for each quarter hour from `start`. Row 0 is the move to send."""

    start: datetime
    status: str  # the solver's
    supply_c: Array  # by circuit
    setpoint_c: Array  # NaN in zones that take none
    opening: Array
    temperature_c: Array  # at the start of each step, and one more row for the end
    flow_kg_s: Array
    heat_w: Array  # whole building
    fuel_w: Array
    supply_pull: Array  # by zone: its share in holding its supply up over the next hours; zeros if none does
    circuit_heat_w: Array
    bought_w: Array  # by source


def plan_from(
    start: datetime, status: str, supply_c: Array, setpoint_c: Array, run: Rollout, supply_pull: Array | None = None
) -> Plan:
    zones = setpoint_c.shape[1]
    pull = np.zeros(zones) if supply_pull is None else supply_pull
    temperature_c = run.states[:, :zones].copy()
    return Plan(
        start,
        status,
        supply_c,
        setpoint_c,
        run.opening,
        temperature_c,
        run.flow_kg_s,
        run.heat_w,
        run.fuel_w,
        pull,
        run.circuit_heat_w,
        run.bought_w,
    )


def remaining_rows(plan: Plan, now: datetime, steps: int) -> np.ndarray | None:
    """The plan's rows from now on, the last one repeated to make `steps`; None if it does not cover now."""
    gone = steps_between(plan.start, now)
    if not 0 <= gone < len(plan.supply_c):
        return None
    return np.minimum(np.arange(gone, gone + steps), len(plan.supply_c) - 1)


@dataclass(frozen=True)
class Restrictions:
    """What the plan must work around. Zones and circuits are given by index."""

    supply: dict[int, float] = field(default_factory=dict)  # a setpoint or an offset that is overridden at the BMS
    supply_max_c: dict[int, float] = field(default_factory=dict)  # the water gets no hotter than this
    setpoint_c: dict[int, float] = field(default_factory=dict)  # overridden at the BMS, or only read
    opening: dict[int, float] = field(default_factory=dict)  # stuck valves
    excused: frozenset[int] = frozenset()  # open windows: these zones may not raise the supply


@dataclass(frozen=True)
class Situation:
    time: datetime
    estimate: Estimate
    conditions: Conditions  # `Controller.steps` rows from `time`
    bands: Bands  # one row more
    supply_setpoint_c: dict[int, float] = field(default_factory=dict)  # in force now, by circuit, where known
    setpoint_c: Array | None = None  # in force now; NaN where unknown
    previous: Plan | None = None
    restrictions: Restrictions = field(default_factory=Restrictions)
    delay_share: dict[int, float] = field(default_factory=dict)  # of a step, before a thermostat acts on a setpoint
    baseline_c: Array | None = None  # by step and circuit: see Actuator. Default: from the stated curves
    price_per_kwh: Mapping[str, Array] = field(default_factory=dict)  # by tariff and step. Default: the assumed ones
    peaks: Mapping[str, Peak] = field(default_factory=dict)  # by tariff
    rationed: Mapping[int, RationedRoom] = field(default_factory=dict)  # by zone
    time_limit_s: float = 60.0  # for each call of the solver


class Controller(Protocol):
    steps: int  # quarter hours that it looks ahead

    def plan(self, situation: Situation) -> Plan:
        """Raises PlanningError."""
        ...
