"""Alarms."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


class Severity(StrEnum):
    NOTICE = "notice"  # worth knowing; the controller works around it
    WARNING = "warning"  # someone should look
    CRITICAL = "critical"  # people may get cold

    @property
    def rank(self) -> int:
        return list(Severity).index(self)


class AlarmKind(StrEnum):
    BMS = "bms"
    READING = "reading"
    WRITE = "write"
    OVERRIDE = "override"
    FORECAST = "forecast"
    BOOKINGS = "bookings"
    FALLBACK = "fallback"
    VALVE = "valve"
    BOILER = "boiler"
    WINDOW = "window"
    COLD = "cold"
    FROST = "frost"
    PREDICTION = "prediction"
    CLOCK = "clock"
    STORAGE = "storage"
    SECOND_DAEMON = "second-daemon"
    CALIBRATION = "calibration"
    CYCLE = "cycle"
    HEARTBEAT = "heartbeat"
    RELEASE = "release"
    FLOW = "flow"
    PRICES = "prices"
    NOTIFICATION = "notification"
    SITE_FILE = "site-file"

    @property
    def ends_at_once(self) -> bool:
        """Whoever has just mended it is looking, and it is no fault that comes and goes."""
        return self in (AlarmKind.NOTIFICATION, AlarmKind.SITE_FILE)

    @property
    def stops_control(self) -> bool:
        return self in (AlarmKind.BMS, AlarmKind.WRITE, AlarmKind.SECOND_DAEMON, AlarmKind.CYCLE)


@dataclass(frozen=True)
class AlarmCondition:
    """Something that is wrong now. It becomes an alarm, which lasts for as long as the condition is reported."""

    kind: AlarmKind
    subject: str
    severity: Severity
    message: str


@dataclass(frozen=True)
class Alarm:
    id: str
    kind: AlarmKind
    subject: str  # a zone's or a point's name; empty for the whole site
    severity: Severity
    message: str  # a plain sentence
    start: datetime
    end: datetime | None = None
    acknowledged: datetime | None = None
