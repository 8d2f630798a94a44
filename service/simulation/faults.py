"""Faults of a BMS and its sensors, put between the controller and any simulated plant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from service.core.errors import InputError, suggest
from service.core.timegrid import STEP
from service.ports import BmsError, Clock, Reading
from service.simulation.plant import Plant, Truth
from service.site.schema import Site

FAULT_NAMES = (
    "writes-refused",
    "writes-ignored",
    "night-timer",
    "supply-lapses",
    "late-echo",
    "rounded-setpoints",
    "valve-scale",
    "valve-open-or-shut",
    "valve-missing",
    "frozen-sensor",
    "sensor-reads-warm",
    "bad-sample",
    "outdoor-fahrenheit",
    "pump-off-at-night",
    "no-watchdog",
)
_OF_THE_PLANT_ROOM = {"supply-lapses", "outdoor-fahrenheit", "pump-off-at-night", "no-watchdog"}
_OF_A_SENSOR = {"frozen-sensor", "sensor-reads-warm", "bad-sample"}
_LATEST_ONSET_H = 24 * 400

WATCHDOG = timedelta(minutes=40)
ECHO_DELAY = timedelta(minutes=20)
PANEL_SUPPLY_C = 30.0
SENSOR_ERROR_K = 2.5
TIMER_HOUR, TIMER_C = 22, 16.0
PUMP_HOURS = range(6, 22)


@dataclass(frozen=True)
class Fault:
    name: str
    zone: str | None = None  # None: every zone
    after_h: float = 0.0  # from the first scored moment


def parse_fault(text: str, site: Site) -> Fault:
    """From NAME, NAME:ZONE, NAME@HOURS or NAME:ZONE@HOURS."""
    rest, at, hours = text.rpartition("@")
    if not at or text.partition(":")[2] in site.zones:
        rest, hours = text, "0"
    name, _, zone = rest.partition(":")
    place = f"--fault {text}"
    if name not in FAULT_NAMES:
        raise InputError(f"{place}: no fault is named {name!r}; {suggest(name, FAULT_NAMES)}")
    if zone and name in _OF_THE_PLANT_ROOM:
        raise InputError(f"{place}: this fault is the whole building's; leave out the zone")
    able = [key for key, each in site.zones.items() if (each.has_sensor if name in _OF_A_SENSOR else each.controlled)]
    if zone and zone not in able:
        raise InputError(f"{place}: no zone named {zone!r} has such a device; {suggest(zone, able)}")
    if not hours.replace(".", "", 1).isdecimal() or float(hours) > _LATEST_ONSET_H:
        raise InputError(f"{place}: after @, give the hours from the start of the first scored day, such as @16")
    return Fault(name, zone or None, float(hours))


class FaultyPlant(Plant):
    """A BMS without priorities, and with the watchdog that an installer sets. Call `pass_time` after each cycle."""

    def __init__(self, plant: Plant, site: Site, clock: Clock, faults: Sequence[Fault], start: datetime) -> None:
        self.forecast = plant.forecast
        self._plant, self._site, self._clock, self._faults, self._start = plant, site, clock, faults, start
        self._written: dict[str, list[tuple[datetime, float]]] = {}  # the last few, by point
        self._last_good: dict[str, float] = {}
        self._pump_is_off = False

    def read(self, points: Sequence[str]) -> Mapping[str, Reading]:
        return {point: self._shown(point, reading) for point, reading in self._plant.read(points).items()}

    def why_not_writable(self, point: str) -> str | None:
        return self._plant.why_not_writable(point)

    def write(self, point: str, value: float) -> None:
        self._refuse(point)
        if point != "heartbeat" and self._has("writes-ignored", point):
            return
        if point.endswith(".setpoint_c") and self._has("rounded-setpoints", point):
            value = round(2 * value) / 2
        self._plant.write(point, value)
        self._written[point] = [*self._written.get(point, [])[-8:], (self._clock.now(), value)]

    def release(self, point: str) -> bool:
        self._refuse(point)
        self._written.pop(point, None)
        return self._plant.release(point)

    def truth(self) -> Truth:
        return self._plant.truth()

    def pass_time(self) -> None:
        """What the BMS does by itself in the quarter hour that begins now."""
        now = self._clock.now()
        local = now.astimezone(self._site.site.tz)
        if "heartbeat" in self._written and self._age("heartbeat") + STEP > WATCHDOG and not self._has("no-watchdog"):
            for point in self._written.keys() - {"heartbeat"}:
                del self._written[point]
                self._plant.release(point)
        for circuit in self._site.plant_room.circuits if self._has("supply-lapses") else ():
            if (point := circuit.steering_point) in self._written and self._age(point) >= STEP:
                self._plant.write(point, 0 if circuit.steering == "offset" else PANEL_SUPPLY_C)
        self._run_timer((local.hour, local.minute) == (TIMER_HOUR, 0))
        was_off, self._pump_is_off = self._pump_is_off, self._has("pump-off-at-night") and local.hour not in PUMP_HOURS
        if self._pump_is_off or was_off:
            self._plant.write("heat_enable", 0 if self._pump_is_off else self._ours("heat_enable", 1))

    def _run_timer(self, is_due: bool) -> None:
        """The BMS's own program goes on in a room that we do not hold."""
        for point in self._written:
            if is_due and point.endswith(".setpoint_c") and self._has("night-timer", point):
                self._plant.write(point, TIMER_C)

    def _shown(self, point: str, reading: Reading) -> Reading:
        if reading.value is None:
            return reading
        if point.endswith(".valve") and self._has("valve-missing", point):
            return Reading(None, problem="no value")
        return replace(reading, value=self._distorted(point, reading.value))

    def _distorted(self, point: str, value: float) -> float:
        match point.rpartition(".")[2]:
            case "valve":
                value = float(value > 0.05) if self._has("valve-open-or-shut", point) else value
                return value / 100 if self._has("valve-scale", point) else value
            case "temperature_c":
                if point not in self._last_good or not self._has("frozen-sensor", point):
                    self._last_good[point] = value + SENSOR_ERROR_K * self._has("sensor-reads-warm", point)
                return 0.0 if self._has("bad-sample", point, STEP) else self._last_good[point]
            case "setpoint_c" if self._has("late-echo", point):
                log = self._written.get(point, [])
                shown = [each for time, each in log if time + ECHO_DELAY <= self._clock.now()]
                return shown[-1] if shown and len(shown) < len(log) else value
            case "outdoor_c" if self._has("outdoor-fahrenheit"):
                return 1.8 * value + 32
            case "heat_enable" if self._pump_is_off:
                return self._ours(point, 1)
            case "supply_c" if self._pump_is_off:  # the boiler and its sensor stay hot
                setpoint = point.removesuffix("supply_c") + "supply_setpoint_c"
                return self._plant.read([setpoint])[setpoint].value or value
        return value

    def _refuse(self, point: str) -> None:
        if point != "heartbeat" and self._has("writes-refused", point):
            raise BmsError("the BMS refuses the write")

    def _has(self, name: str, point: str = "", lasts: timedelta = timedelta.max) -> bool:
        since, zone = self._clock.now() - self._start, point.rpartition(".")[0]
        return any(
            fault.name == name
            and fault.zone in (None, zone)
            and timedelta() <= since - timedelta(hours=fault.after_h) < lasts
            for fault in self._faults
        )

    def _age(self, point: str) -> timedelta:
        return self._clock.now() - self._written[point][-1][0]

    def _ours(self, point: str, default: float) -> float:
        return self._written[point][-1][1] if point in self._written else default
