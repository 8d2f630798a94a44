"""Setpoints for one quarter hour, and who chose them."""

from dataclasses import dataclass

from service.control.plan import Plan
from service.core.types import Array
from service.records import Actor


@dataclass(frozen=True)
class Move:
    supply_c: float
    setpoint_c: Array  # by zone; read in controlled zones only
    heat_on: bool = True


@dataclass(frozen=True)
class Decision:
    move: Move
    actor: Actor  # if the mode lets it act
    reason: str
    plan: Plan | None = None  # only if made in this cycle
    solver_status: str | None = None
    fallback: bool = False
