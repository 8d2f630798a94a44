"""What all profiles share: from the devices' reports to the points' readings. A profile does no I/O."""

from dataclasses import dataclass, replace
from datetime import datetime
from statistics import fmean

from adapters.mqtt.device import Device
from adapters.mqtt.models import ModelField, Network, ValveModel, shipped_models
from adapters.mqtt.payloads import Message
from adapters.mqtt.settings import Address, Options
from service.core.errors import suggest
from service.ports import Connection, OfferedPoint, PointTraits, Reading

MIN_INTERVAL_S = 1800.0
MOST_LISTED = 2000  # devices or topics, of those that are merely heard
SETPOINT, SENSOR_INPUT = "setpoint_c", "external_sensor_c"
_SWITCHES = ("heat_enable", "hot_water")
_SWITCH_WORDS = {"on": 1.0, "true": 1.0, "off": 0.0, "false": 0.0}
_DEVICE_KEYS = {"device", "field", "model"}
_TOPIC_KEYS = {"topic", "path", "time_path", "command_topic", "command_path", "availability_topic"}


@dataclass
class Channel:
    """One mapped point."""

    role: str
    address: Address
    devices: list[Device]
    field: str
    written: float | None = None


class Profile:
    network: Network | None = None  # None if an address names topics instead of a device
    takes_text = True  # a number may come as a string
    has_status = True  # the broker lets us publish a topic of our own
    writes_per_day = 12
    silence_s = 3600.0  # a sound device speaks at least this often
    listing_topic: str | None = None  # on which all devices speak, if nothing lists them

    def __init__(self, connection: Connection, options: Options) -> None:
        self.connection, self.options, self._started = connection, options, connection.clock.now()
        shipped = {name: model for name, model in shipped_models().items() if name not in options.models}
        self.models = {n: model for n, model in (options.models | shipped).items() if model.network == self.network}
        self.devices: dict[str, Device] = {}
        self.channels: dict[str, Channel] = {}
        for point, address in connection.parse_addresses(Address).items():
            if wrong := address.model_fields_set & (_TOPIC_KEYS if self.network else _DEVICE_KEYS):
                raise connection.bad_address(point, f"the profile {options.profile!r} takes no {min(wrong)}; remove it")
            self.channels[point] = self._channel(point, address)
        for point, channel in self.channels.items():
            self._watch(channel)
            if why := self._why_unsafe(channel):
                raise connection.bad_address(point, why)

    def topics(self) -> list[str]:
        raise NotImplementedError

    def receive(self, topic: str, payload: bytes, retained: bool, now: datetime) -> None:
        """`retained` is true only for the copy that the broker replays when we subscribe."""
        raise NotImplementedError

    def why_not_writable(self, point: str) -> str | None:
        raise NotImplementedError

    def commands(self, channel: Channel, value: float, now: datetime) -> list[Message]:
        """Raises BmsError."""
        raise NotImplementedError

    def offered(self) -> list[OfferedPoint]:
        raise NotImplementedError

    def withdrawal(self, channel: Channel, now: datetime) -> list[Message]:
        """What gives a valve its own sensor back."""
        return []

    def questions(self, now: datetime) -> list[Message]:
        """What asks silent devices to speak."""
        return []

    def outage(self) -> str | None:
        return None

    def is_informed(self) -> bool:
        """Whether all that the broker may hold about the devices has come."""
        return True

    def reconnected(self) -> None:
        """What was published meanwhile is lost, and what is retained will come again."""
        for device in self.devices.values():
            device.is_offline = False

    def reading(self, point: str, now: datetime) -> Reading:
        """One device's problem is the point's: a mean of the others would hide an empty battery."""
        channel = self.channels[point]
        readings = [self._reading(channel, device, now) for device in channel.devices]
        if bad := [each for each in readings if each.value is None]:
            return min(bad, key=lambda each: each.awaited)
        values = [each.value for each in readings if each.value is not None]
        if channel.role == SETPOINT:  # the odd one out lags behind our write, or someone has turned it
            values = [min((each for each in values if each != channel.written), default=values[0])]
        return Reading(fmean(values), min(each.time or now for each in readings))

    def traits(self, point: str) -> PointTraits:
        channel = self.channels[point]
        specs = [self.spec(device, channel.field) for device in channel.devices]
        traits = PointTraits(
            unit=specs[0].unit, scale=specs[0].scale, max_age_s=self.silence_s if self.network else None
        )
        if point not in self.connection.written or channel.role not in (SETPOINT, SENSOR_INPUT):
            return traits
        traits = replace(
            traits,
            min=max((each.min for each in specs if each.min is not None), default=None),
            max=min((each.max for each in specs if each.max is not None), default=None),
            step=max((each.step for each in specs if each.step), default=None),
        )
        if channel.role == SENSOR_INPUT:
            return replace(traits, resend_s=specs[0].expires_s, min_interval_s=specs[0].min_interval_s)
        return replace(traits, min_interval_s=MIN_INTERVAL_S, writes_per_day=self.writes_per_day, keeps_value=True)

    def spec(self, device: Device, name: str) -> ModelField:
        """A field means the same on every model of a network that has it."""
        models = [device.model, *self.models.values()] if device.model else self.models.values()
        return next((model.fields[name] for model in models if name in model.fields), ModelField())

    def recognised(self, fields: set[str]) -> tuple[str, ValveModel] | None:
        return next((each for each in self.models.items() if fields.intersection(each[1].recognised_by)), None)

    def _why_no_device(self, name: str) -> str | None:
        return None

    def _key(self, name: str) -> str:
        return name

    def _channel(self, point: str, address: Address) -> Channel:
        role, refusal = point.rpartition(".")[2], self.connection.bad_address
        if not address.device:
            raise refusal(point, "device is missing; `hydronic points` lists the addresses")
        if address.model is not None and address.model not in self.models:
            raise refusal(point, f"no model is named {address.model!r}; {suggest(address.model, self.models)}")
        model = self.models.get(address.model or "")
        if (name := address.field or (model.field_for(role) if model else None)) is None:
            raise refusal(point, "field is missing; `hydronic points` lists the addresses")
        devices = []
        for key in dict.fromkeys(map(self._key, address.device)):
            if why := self._why_no_device(key):
                raise refusal(point, f"device {key!r}: {why}")
            device = self.devices.setdefault(key, Device(key))
            if model and device.model not in (None, model):
                raise refusal(point, f"another point gives {key!r} another model; give the same")
            device.model = model or device.model
            devices.append(device)
        return Channel(role, address, devices, name)

    def _watch(self, channel: Channel) -> None:
        for device in channel.devices:
            spec = self.spec(device, channel.field)
            device.watched |= {channel.field, *spec.shown_as, *spec.broken_if}

    def _why_unsafe(self, channel: Channel) -> str | None:
        spec = self.spec(channel.devices[0], channel.field)
        if spec.refused:
            return f"{channel.field} cannot be used: {spec.refused}"
        if channel.role in (SETPOINT, SENSOR_INPUT) and self.network:
            own, others = set(channel.devices), [each for each in self.channels.values() if each is not channel]
            other_roles = {each.role for each in others if not own.isdisjoint(each.devices)}
            if spec.role not in (None, channel.role):
                return f"{channel.field} is a valve's {spec.role}; give the field for {channel.role}"
            if channel.role in other_roles:
                return "another zone names this device too; give each its own, or merge the zones"
            if channel.role == SENSOR_INPUT and "temperature_c" in other_roles:
                return (
                    "a room's temperature is read from this valve, which would then only echo us; map a separate sensor"
                )
        if channel.role == SENSOR_INPUT and spec.expires_s is None and not channel.address.accept_no_expiry:
            return (
                "this input is not known to expire, so after a failure the valve may regulate on an old temperature "
                "for good; remove the point, or add accept_no_expiry = true if you have tried that it does expire"
            )
        return None

    def _reading(self, channel: Channel, device: Device, now: datetime) -> Reading:
        if device.is_offline:
            return Reading(None, problem=f"{device.name!r} is offline")
        if device.unreadable:
            return Reading(None, problem=f"the last message of {device.name!r} {device.unreadable}")
        if device.heard_at is None:
            retained = "; its retained message has no time, so its age is unknown" if device.has_retained else ""
            is_awaited = abs(now - self._started).total_seconds() < self.silence_s
            return Reading(None, problem=f"{device.name!r} has not spoken yet{retained}", awaited=is_awaited)
        spec = self.spec(device, channel.field)
        words = _SWITCH_WORDS if channel.role in _SWITCHES else spec.words
        reading = device.reading(channel.field, spec, words, from_text=self.takes_text)
        # A setting and a position are reported only when they change, and hold for as long as the device is alive.
        return replace(reading, time=device.heard_at) if channel.role in (SETPOINT, "valve") else reading
