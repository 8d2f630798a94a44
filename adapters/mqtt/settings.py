"""An MQTT connection and its addresses in the site file."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from adapters.mqtt.models import ValveModel
from service.ports import Secret, Section
from service.site.section import SitePath, refuse

ProfileName = Literal["zigbee2mqtt", "the-things-stack", "chirpstack", "plain"]

TLS_PORT = 8883
_LONGEST_NAME = 250
_LORAWAN = ("the-things-stack", "chirpstack")
_PROFILE_KEYS = {"base_topic": ("zigbee2mqtt",), "application": _LORAWAN, "uplink_s": _LORAWAN}


def why_no_topic(text: str) -> str | None:
    """Why the text cannot stand for itself in a topic."""
    if not text or len(text) > _LONGEST_NAME:
        return f"give 1 to {_LONGEST_NAME} characters"
    if "+" in text or "#" in text:
        return "+ and # are wildcards in MQTT; give the exact name, or rename the device"
    if any(letter < " " or "\x7f" <= letter <= "\x9f" or letter in "\u2028\u2029\ufffe\uffff" for letter in text):
        return "it holds a line break or another control character; remove that"
    return None


def _as_topic(text: str) -> str:
    if why := why_no_topic(text):
        raise ValueError(why)
    return text


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Topic = Annotated[str, AfterValidator(_as_topic)]


class Options(Section):
    """An MQTT broker."""

    host: str = Field(pattern=r"^[\w.:%-]+$", max_length=253, description="Its name or IP address.")
    port: int | None = Field(None, ge=1, le=65_535, description="Default: 1883, or 8883 with `tls`.")
    profile: ProfileName = Field(description="What publishes the devices there.")
    user: Secret | None = Field(None, description="The name to log in with.")
    password: Secret | None = Field(None, description="Its password or API key.")
    tls: bool | None = Field(None, description="Default: true on port 8883, or if a file below is given.")
    ca_file: SitePath | None = Field(None, description="The certificates to trust, as PEM. Default: the system's.")
    cert_file: SitePath | None = Field(None, description="Our own certificate, if the broker asks for one.")
    key_file: SitePath | None = Field(None, description="Its key, unless `cert_file` holds that too.")
    base_topic: Topic = Field("zigbee2mqtt", description="`zigbee2mqtt`: the bridge's setting of that name.")
    application: Topic | None = Field(
        None, description="LoRaWAN: the application's ID, with its `@tenant` if the network has tenants."
    )
    uplink_s: float = Field(600, ge=60, le=7200, description="LoRaWAN: the longest time between a device's uplinks.")
    status_topic: str | None = Field(
        None,
        description="Shows `online` or `offline`, also as a last will; empty for none. "
        "Default: `hydronic/<name>/status`, but none on The Things Stack.",
    )
    timeout_s: float = Field(5, gt=0, le=60, description="For each answer of the broker.")
    models: dict[str, ValveModel] = Field({}, description="Further models of valve.")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for key in sorted(self.model_fields_set & _PROFILE_KEYS.keys()):
            if self.profile not in _PROFILE_KEYS[key]:
                raise refuse(key, f"the profile {self.profile!r} has no such setting; remove it")
        if self.profile in _LORAWAN and (self.application is None or "/" in self.application):
            raise refuse("application", "give the application's ID, as it stands in the network's topics")
        if self.status_topic and (why := why_no_topic(self.status_topic)):
            raise refuse("status_topic", why)
        if self.password and not self.user:
            raise refuse("user", "missing; MQTT takes no password without it")
        if self.key_file and not self.cert_file:
            raise refuse("cert_file", "missing; key_file goes with it")
        if self.tls is False and (self.ca_file or self.cert_file):
            raise refuse("tls", "is false, but a certificate is given; remove one of the two")
        return self

    @property
    def uses_tls(self) -> bool:
        return bool(self.port == TLS_PORT or self.ca_file or self.cert_file) if self.tls is None else self.tls


class Address(Section):
    """The profile `plain` names topics and paths. The others name a device, and its field or its model."""

    device: Annotated[list[Topic], BeforeValidator(_as_list)] = Field(
        [],
        max_length=20,
        description="The friendly name, the device ID or the DevEUI; or a list, for a room with several valves.",
    )
    field: str | None = Field(None, min_length=1, description="The value's name. Default: the model's for this point.")
    model: str | None = Field(None, description="Needed for a LoRaWAN valve. A Zigbee valve is known by its fields.")
    accept_no_expiry: bool = Field(
        False, description="Send the room's sensor even to a valve that may go on using the last value for good."
    )
    topic: Topic | None = Field(None, description="Where the value is published.")
    path: str = Field("", description="Its place in a JSON payload, such as `sensors.0.value`. Default: all of it.")
    time_path: str | None = Field(None, description="The place of its time: ISO 8601, or Unix seconds or milliseconds.")
    command_topic: Topic | None = Field(None, description="Where a new value is sent.")
    command_path: str = Field("", description="Its place in a JSON object. Default: it is sent as a bare number.")
    availability_topic: Topic | None = Field(None, description="Where the device shows `online` or `offline`.")
