"""The stored form of the daemon's state. Users' disks hold these names: add fields with defaults, and rename none.

Nothing computes on these classes. `runtime/state.py` and `bms/writer.py` convert to and from them.
"""

import base64
import json
import logging
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Self

import numpy as np

from service.core.errors import one_line
from service.core.types import Array
from service.records.alarms import Alarm
from service.records.codec import UnreadableRecordError, from_data, from_json
from service.records.cycle import Elapsed

STATE_DOCUMENT = "state"
HELD_DOCUMENT = "held-points"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class HeldAddress:
    """All that it takes to release a point, even once the site file no longer maps it."""

    point: str
    bms: str
    address: Any
    connection: str  # a digest of its [bms] table; under another, the address may be a different device's
    write_range: tuple[float, float]  # in the BMS's own unit, as the next
    safe_number: float | None
    unmapped_since: datetime | None = None

    @property
    def place(self) -> str:
        return place_of(self.bms, self.address)


def place_of(bms: str | None, address: Any) -> str:
    return json.dumps([bms, address], sort_keys=True, default=str)


@dataclass(frozen=True)
class StoredHeldPoints:
    """A small document of its own, saved before the first write, so that it outlives a damaged or unsaved state."""

    folder_id: str  # of the data folder in which it was saved; any other folder holds a copy
    mark: int | None = None  # in the heartbeat
    points: list[str] | None = None  # that may hold a value of ours. None: ask `StoredOutputs.holding`
    shared: bool = False  # another daemon may have written them since
    addresses: list[HeldAddress] = field(default_factory=list)  # of `points`, and of unmapped ones not yet released


@dataclass(frozen=True)
class StoredArray:
    shape: list[int]
    float64: str  # little-endian, in base 64

    @classmethod
    def of(cls, array: Array) -> Self:
        return cls(list(array.shape), base64.b64encode(array.astype("<f8").tobytes()).decode())

    def array(self) -> Array:
        """Raises ValueError if it is damaged."""
        return np.frombuffer(base64.b64decode(self.float64), "<f8").reshape(self.shape).astype(float)


@dataclass(frozen=True)
class StoredEstimate:
    state: StoredArray
    gain_w: StoredArray
    trim: StoredArray
    covariance: StoredArray  # only its diagonal, for a large building
    surprise_k: StoredArray
    typical_surprise_k: StoredArray
    thermostat_trim: StoredArray | None = None  # the rows that follow the three of `trim`
    water_bias: StoredArray | None = None


@dataclass(frozen=True)
class StoredPrediction:
    state: StoredArray
    gain_w: StoredArray
    trim: StoredArray
    steps: int
    thermostat_trim: StoredArray | None = None


@dataclass(frozen=True)
class StoredPredictionErrors:
    running: list[StoredPrediction]
    errors_k: dict[int, StoredArray]
    mean_square_k2: dict[int, float]


@dataclass(frozen=True)
class StoredValve:
    position: float | None
    push: float
    stuck: bool


@dataclass(frozen=True)
class StoredWindow:
    surprise_k: float
    change_k: float
    usual_gain_w: float
    deepest_loss_w: float
    open_cycles: int


@dataclass(frozen=True)
class StoredFeedback:
    steps_at_stop: int
    mismatch: float
    doubted: bool


@dataclass(frozen=True)
class StoredSensor:
    last_c: float | None
    jumped: bool
    resolution_k: float
    setpoint_c: float | None
    still_steps: int
    unexplained_k: float
    frozen: bool
    radiator_share: float
    feels_radiator: bool


@dataclass(frozen=True)
class StoredColdRoom:
    lift_k: float
    cold_steps: int
    recovery_steps: int
    miss_k: float | None


@dataclass(frozen=True)
class StoredZoneFaults:
    valve: StoredValve
    window: StoredWindow
    unread_cycles: int
    cold_cycles: int  # very cold ones
    feedback: StoredFeedback | None = None
    is_satisfied: bool = False
    warm_sensor_steps: int = 0
    warm_sensor_doubted_steps: int = 0
    sensor: StoredSensor | None = None
    cold_room: StoredColdRoom | None = None


@dataclass(frozen=True)
class StoredBoiler:
    off_target: int
    ceiling_c: float | None
    failed_at_c: float
    too_hot: bool
    untested: int
    jump_k2: float
    left_k2: float
    dry_steps: int = 0


@dataclass(frozen=True)
class StoredFaults:
    zones: dict[int, StoredZoneFaults]
    boiler: StoredBoiler  # of the first circuit, as the next
    no_flow_steps: int = 0
    other_circuits: dict[int, tuple[StoredBoiler, int]] = field(default_factory=dict)
    hot_water: tuple[int, bool, bool] = (0, False, False)  # steps; charging now, and at the reading before


@dataclass(frozen=True)
class StoredBmsCurve:
    outdoor_c: list[float]
    mean_k: list[float]
    variance_k2: list[float]
    difference_k: float


@dataclass(frozen=True)
class StoredPeak:
    period: int
    mean_w: float
    highest_w: dict[int, float]


@dataclass(frozen=True)
class StoredObserver:
    time: datetime | None
    estimate: StoredEstimate | None
    values: dict[str, float]
    elapsed: Elapsed | None
    wrong_cycles: int
    scores: StoredPredictionErrors
    diagnosis: StoredFaults
    delay_errors_k2: dict[int, list[float]] = field(default_factory=dict)
    earlier_setpoint_c: StoredArray | None = None
    bms_curves: dict[int, StoredBmsCurve] = field(default_factory=dict)


@dataclass(frozen=True)
class StoredTime:
    time: str  # ISO 8601


@dataclass(frozen=True)
class StoredPlan:
    start: StoredTime
    status: str
    supply_c: StoredArray
    setpoint_c: StoredArray
    opening: StoredArray
    temperature_c: StoredArray
    flow_kg_s: StoredArray
    heat_w: StoredArray
    fuel_w: StoredArray
    supply_pull: StoredArray
    circuit_heat_w: StoredArray | None = None
    bought_w: StoredArray | None = None


@dataclass(frozen=True)
class StoredSupervisor:
    plan: StoredPlan | None
    good_plans_owed: int
    trouble: str


@dataclass(frozen=True)
class StoredHeatSwitch:
    heat_on: bool
    steps: int
    below_minimum: bool


@dataclass(frozen=True)
class StoredWeather:
    start: datetime | None
    rows: list[list[float]]
    outdoor_c: float | None
    outdoor_time: datetime | None


@dataclass(frozen=True)
class StoredKeptValue:
    ours: float | None
    seen: float | None
    follows: bool
    waiting_since: datetime | None
    written_at: datetime | None


@dataclass(frozen=True)
class StoredHabits:
    address: str  # at which they were seen
    own: float | None
    replaced: float | None
    replaced_at: datetime | None
    appeared_at: datetime | None
    resend_s: float | None
    lapsed_at: datetime | None
    timer_at: datetime | None
    step: float | None
    roundings: int
    unconfirmed: list[tuple[datetime, float]]
    writes: list[datetime] = field(default_factory=list)
    kept: StoredKeptValue | None = None


@dataclass(frozen=True)
class StoredOutputs:
    holding: bool
    mark: int
    time: datetime | None
    at_start: dict[str, float]
    in_force: dict[str, float]
    failures: dict[str, int]
    overrides: dict[str, tuple[float, float, str]]  # at the BMS: its value, ours, and since when in ISO 8601
    credible: dict[str, str] = field(default_factory=dict)  # point -> the address at which it showed a real setpoint
    stranded: list[str] = field(default_factory=list)
    habits: dict[str, StoredHabits] = field(default_factory=dict)


@dataclass(frozen=True)
class StoredAlarms:
    active: list[Alarm]
    quiet_cycles: dict[str, int]


@dataclass(frozen=True)
class StoredState:
    """Each section is read on its own, and is None if it is damaged."""

    shape: str | None = None  # of the building that `belief` and `plans` fit
    belief: StoredObserver | None = None
    plans: StoredSupervisor | None = None
    switch: StoredHeatSwitch | None = None
    weather: StoredWeather | None = None
    outputs: StoredOutputs | None = None
    alarms: StoredAlarms | None = None
    lost_records: int | None = None  # as last reported
    peaks: dict[str, StoredPeak] | None = None  # by tariff
    zones: list[str] | None = None  # in the order of the numbers in `belief`


def read_state(text: str | None) -> StoredState:
    """Whatever can be read of it."""
    sections = {}
    try:
        for name, data in from_json(dict, text).items() if text is not None else ():
            try:
                sections[name] = getattr(from_data(StoredState, {name: data}), name)
            except (UnreadableRecordError, AttributeError):
                log.warning("The section %r of the saved state cannot be read, and starts afresh", name)
    except UnreadableRecordError as error:
        log.warning("The saved state is rebuilt from history: %s", one_line(error))
    return StoredState(**sections)
