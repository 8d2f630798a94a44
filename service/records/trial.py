"""What a trial remembers. Its days are kept apart from the cycles, so it needs neither the database nor old records."""

from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from service.records.cycle import Arm
from service.records.state import StoredArray

TRIALS_DOCUMENT = "trials"  # changes once a day
OPEN_DAY_DOCUMENT = "trial-day"  # changes with every cycle

Rival = Literal["bms", "curve"]
Measure = Literal["kwh", "cost", "co2_kg"]
Ending = Literal["precise", "longest", "stopped"]
# Why the drawn arm is not running the building in the ordinary way.
Disturbance = Literal["mode", "request", "closure", "outage", "cold", "handover"]
LeftOut = Literal["mode", "request", "closure", "outage", "cold", "meter", "mild", "settling"]


@dataclass(frozen=True)
class Design:
    """All that is fixed before the first day."""

    rival: Rival
    meters: tuple[str, ...]  # points
    judged_by: Literal["kwh", "cost"]  # the cost, where the meters count unlike kinds of energy
    first_day: date
    handover_hour: int  # local. A trial's day runs from this hour to the same on the next date
    block_days: int
    seed: int
    margin: float  # it ends once its interval reaches no further than this share from the saving
    longest_weeks: int


@dataclass
class Energy:
    """Through the trial's meters in one day, or what a model would have put through them."""

    kwh: float = 0.0
    cost: float = 0.0
    co2_kg: float = 0.0
    stored_kwh: float = 0.0  # the rise of the heat in the building's mass


@dataclass
class RoomSums:
    """Over the measured, heated rooms."""

    too_cold_kh: float = 0.0
    too_warm_kh: float = 0.0
    occupied_h: float = 0.0
    in_band_h: float = 0.0  # of those, as the next
    temperature_ch: float = 0.0


@dataclass
class Day:
    number: int  # from 0
    arm: Arm
    metered: Energy = field(default_factory=Energy)
    reference: Energy = field(default_factory=Energy)  # see `trial/reference.py`, as for the next
    warmed: Energy = field(default_factory=Energy)
    rooms: RoomSums = field(default_factory=RoomSums)
    steps: int = 0  # that were seen
    disturbed: dict[Disturbance, int] = field(default_factory=dict)  # steps
    outdoor_c: float = 0.0  # the mean of the steps that were seen, as the two below
    sun_w_m2: float = 0.0
    occupied_share: float = 0.0
    meters_sound: bool = True
    prices_known: bool = True
    left_out: LeftOut | None = None  # decided when it ends


@dataclass(frozen=True)
class Interval:
    """What control saves over the rival, with its 90 % interval. A share is of the rival's figure."""

    share: float
    share_low: float
    share_high: float
    per_week: float  # in the weather of the counted days
    per_week_low: float
    per_week_high: float

    @property
    def margin(self) -> float:
        return (self.share_high - self.share_low) / 2


@dataclass(frozen=True)
class MeasuredSaving:
    """None where the meters cannot tell."""

    kwh: Interval | None
    cost: Interval | None
    co2_kg: Interval | None
    co2_known: bool  # or else typical emission factors were assumed


@dataclass(frozen=True)
class Trial:
    design: Design
    started: datetime
    days: tuple[Day, ...] = ()  # in the order in which they ended. One without any cycle is missing
    control_until: datetime | None = None  # an operator has asked for the controller until then
    ended: datetime | None = None
    ending: Ending | None = None
    saving: MeasuredSaving | None = None  # worked out once, at the end, so that no later release changes it


@dataclass(frozen=True)
class Trials:
    items: tuple[Trial, ...] = ()  # newest first. Only the first may be running


@dataclass
class MeterState:
    total_kwh: float | None = None  # the last reading that was believed
    unread_steps: int = 0  # since then
    still_steps: int = 0  # since it last rose
    owed_kwh: float = 0.0  # that the model has put through it since then, in this day


@dataclass
class OpenDay:
    """The day that is being recorded, and all that one cycle hands to the next."""

    trial_started: datetime
    day: Day
    time: datetime  # of the last cycle
    disturbance: Disturbance | None = None  # from then on, as the two below
    rival_in_charge: bool = False
    price_per_kwh: dict[str, float | None] = field(default_factory=dict)  # by meter; None if it is not known
    meters: dict[str, MeterState] = field(default_factory=dict)
    stored_kwh: float | None = None  # by the filter's estimate
    calibration: str | None = None  # with which that was worked out
    reference: StoredArray | None = None  # the states of both reference buildings
