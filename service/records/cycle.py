"""What one cycle saw, thought and did. Every number is finite; None stands for unknown."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Literal

from service.records.controls import Mode


class Actor(StrEnum):
    """Whose setpoints are sent."""

    CONTROLLER = "controller"
    LAST_PLAN = "last-plan"
    CURVE = "curve"
    BMS = "bms"  # none of ours


@dataclass(frozen=True)
class ZoneRecord:
    low_c: float
    high_c: float
    occupied: bool
    temperature_c: float | None = None  # measured
    valve: float | None = None  # measured
    estimate_c: float | None = None
    opening: float | None = None  # estimated, as the two below
    flow_kg_s: float | None = None
    gain_w: float | None = None  # heat that the model does not explain; it drives the next step
    wanted_setpoint_c: float | None = None  # in shadow mode, what control would have sent
    setpoint_c: float | None = None  # really in force from now on, whoever set it
    error_1h_k: float | None = None  # measured now, less what the model predicted that long ago
    error_4h_k: float | None = None
    window_open: bool = False


@dataclass(frozen=True)
class Elapsed:
    """The quarter hour that ended at the record's time, as the filter was driven through it. Values are means.

    Only what is marked as known may be used as data.
    """

    outdoor_c: float
    outdoor_source: Literal["sensor", "weather", "assumed"]
    ghi_w_m2: float
    dni_w_m2: float
    dhi_w_m2: float
    sun_known: bool
    supply_c: float  # NO_HEAT_C while the boiler was off
    heat_w: float  # the model's estimate, as the fuel
    fuel_w: float


@dataclass(frozen=True)
class ForecastRecord:
    """An entry for each quarter hour from the record's time."""

    source: Literal["live", "cached", "held"]  # held: the outdoor sensor's last value, and no sun
    label: str  # the source's name and credit
    outdoor_c: list[float]
    ghi_w_m2: list[float]


@dataclass(frozen=True)
class ZonePlan:
    temperature_c: list[float]  # at the start of each step, and one more for the end; so are the bands
    low_c: list[float]
    high_c: list[float]
    opening: list[float]
    flow_kg_s: list[float]
    setpoint_c: list[float] | None  # None in a zone that takes none
    supply_pull: float  # its share in holding the supply up over the next hours


@dataclass(frozen=True)
class PlanRecord:
    """An entry for each quarter hour from `start`."""

    start: datetime
    supply_c: list[float]
    heat_w: list[float]
    fuel_w: list[float]
    zones: dict[str, ZonePlan]


@dataclass(frozen=True)
class CycleRecord:
    """Readings are those at `time`; setpoints hold from then to the next record.

    A restart or an operator's change repeats a quarter hour's cycle. The repeat is a record of its own and is
    whole, so a series over time takes the last record of each quarter hour.
    """

    uid: str
    time: datetime  # a UTC quarter hour
    started: datetime  # by the daemon's clock
    mode: Mode
    actor: Actor
    reason: str  # why that actor, as a plain sentence
    zones: dict[str, ZoneRecord]
    fallback: bool = False  # a plan was due, in control or shadow mode, and there is no fresh one
    controller: str = "mpc"
    solver_status: str | None = None  # None if no plan was tried
    readings: dict[str, float] = field(default_factory=dict)  # by point: checked, in our units, meters too
    dropped: dict[str, str] = field(default_factory=dict)  # point -> why
    overridden: list[str] = field(default_factory=list)  # points that someone at the BMS has taken
    wanted_supply_c: float | None = None
    supply_setpoint_c: float | None = None  # really in force from now on, whoever set it
    heat_on: bool = True
    written: dict[str, float] = field(default_factory=dict)  # by point: this cycle's good writes, less the heartbeat
    failed_writes: dict[str, str] = field(default_factory=dict)  # point -> why
    released: list[str] = field(default_factory=list)  # points handed back; a safe value is in `written` too
    limited: dict[str, str] = field(default_factory=dict)  # point -> why the safety limiter changed its value
    elapsed: Elapsed | None = None  # None when the filter has just started
    state: list[float] | None = None  # the estimate's; its layout changes when the building is edited
    forecast: ForecastRecord | None = None
    plan: PlanRecord | None = None
    calibration: str | None = None  # the one in use; None for the site file's values
    missed_cycles: int = 0  # quarter hours since the record before that have none
    notes: list[str] = field(default_factory=list)  # one-off events, such as why cycles were missed
    timings_ms: dict[str, float] = field(default_factory=dict)  # read, forecast, estimate, plan, write, total
