"""What the service needs from outside. This module is public: third-party adapters are written against it.

Times are timezone-aware UTC. A point is named by its role: `supply_c`, `<zone>.temperature_c` and so on.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from service.core.errors import InputError
from service.site.mapping import point_key
from service.site.points.traits import PointTraits
from service.site.section import Secret, Section, SectionT, parse_section

__all__ = [
    "Bms",
    "BmsError",
    "Clock",
    "Connection",
    "InputError",
    "OfferedPoint",
    "PointTraits",
    "Reading",
    "Secret",
    "Section",
    "Weather",
    "WeatherError",
    "WeatherSeries",
]


class BmsError(Exception):
    """A call to the BMS failed. The message is shown to operators, so it holds no secret."""


class WeatherError(Exception):
    """The source has no usable weather for the period."""


class Clock(Protocol):
    def now(self) -> datetime: ...


@dataclass(frozen=True)
class Reading:
    """A point's value in the BMS's own unit, or the reason why there is none."""

    value: float | None
    time: datetime | None = None  # when the BMS sampled it; None for a live read
    problem: str | None = None
    overridden: bool | None = None  # whether someone at the BMS outranks our write; None if the protocol cannot tell
    awaited: bool = False  # with a problem: the device speaks seldom, and its first word is not overdue yet


@dataclass(frozen=True)
class OfferedPoint:
    """A point that the BMS has, mapped or not."""

    address: str | Mapping[str, str | int]  # as the site file wants it
    name: str
    detail: str = ""


@dataclass(frozen=True)
class Connection:
    """What a `hydronic.bms` entry point is called with."""

    name: str  # of the [bms.<name>] table
    options: Mapping[str, Any]  # that table, less `adapter`
    addresses: Mapping[str, Any]  # point -> its `address` in the site file
    clock: Clock
    site_dir: Path  # relative paths in the options start here
    written: frozenset[str] = frozenset()  # the points that the service may write
    timezone: tzinfo = UTC  # the building's, for a BMS that stamps samples in local time
    deadline_s: float = 30.0  # the service stops waiting for a read after this long
    # How long the service still waits for the call in progress, of any kind. What comes later is lost.
    time_left_s: Callable[[], float] = field(default=lambda: math.inf, repr=False, compare=False)
    # Written point -> the lowest and the highest number that the service will write, in the BMS's own unit.
    write_ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # None in the daemon. A command that only looks gives devices this long to speak, on top of a call's usual time.
    listen_s: float | None = None

    def parse_options(self, kind: type[SectionT]) -> SectionT:
        """The options as a subclass of Section. Raises InputError, which names the key."""
        return parse_section(kind, self.options, f"bms.{self.name}", self.site_dir)

    def parse_addresses(self, kind: type[SectionT]) -> dict[str, SectionT]:
        """Each point's address as a subclass of Section. Raises InputError, which names the key."""
        return {
            point: parse_section(kind, address, f"{point_key(point)}.address", self.site_dir)
            for point, address in self.addresses.items()
        }

    def bad_option(self, key: str, cure: str) -> InputError:
        return InputError(f"bms.{self.name}.{key}: {cure}")

    def bad_address(self, point: str, cure: str) -> InputError:
        return InputError(f"{point_key(point)}.address: {cure}")


class Bms:
    """A building management system. Calls block, bound their own time and raise BmsError.

    Only `read` is required. Units, ranges, ages, write steps and retries of writes are the service's business.
    One thread makes, calls and closes an instance.
    """

    def read(self, points: Sequence[str]) -> Mapping[str, Reading]:
        """Every point asked for. One bad point is a Reading with a problem, not an error."""
        raise NotImplementedError

    def traits(self, point: str) -> PointTraits:
        """What is known of its device. It is asked before any read, and should answer even if the BMS is down."""
        return PointTraits()

    def why_not_writable(self, point: str) -> str | None:
        return "this adapter cannot write"

    def write(self, point: str, value: float) -> None:
        raise BmsError("this adapter cannot write")

    def release(self, point: str) -> bool:
        """Hand the point back. False if the protocol cannot: the service then writes its safe value."""
        return False

    def history(self, points: Sequence[str], start: datetime, end: datetime) -> Mapping[str, Sequence[Reading]]:
        """Logged samples, oldest first; empty if the BMS keeps none. They may begin before `start`."""
        return {}

    def offered_points(self) -> Sequence[OfferedPoint]:
        raise BmsError("this protocol cannot list its points; take the addresses from the BMS's point list")

    def close(self) -> None:
        """Free connections. It releases no point."""


@dataclass(frozen=True)
class WeatherSeries:
    """Means over consecutive quarter hours; entry 0 begins at `start`. No gaps."""

    start: datetime
    outdoor_c: NDArray[np.float64]
    ghi_w_m2: NDArray[np.float64]
    dni_w_m2: NDArray[np.float64]
    dhi_w_m2: NDArray[np.float64]


class Weather(Protocol):
    label: str  # shown beside the data: its source, and the credit that its terms ask for

    def series(self, start: datetime, steps: int) -> WeatherSeries:
        """Past or future weather from a UTC quarter hour on. Raises WeatherError."""
        ...
