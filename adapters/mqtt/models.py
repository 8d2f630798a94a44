"""What is known of each model of valve. Those that ship are in `models.toml`, and a site file can add its own."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Annotated, Literal

from pydantic import Field

from service.ports import Section

Network = Literal["zigbee", "lorawan"]
Role = Literal["temperature_c", "setpoint_c", "valve", "external_sensor_c"]
Change = Literal["setpoint_c", "external_sensor_c", "external_sensor_off"]
Settings = dict[str, str | int | float | bool]
Byte = Annotated[int, Field(ge=0, le=255)]


class UplinkNumber(Section):
    """Where a number lies in a raw LoRaWAN uplink. Bytes count from 0, or from −1 at the end."""

    bytes: list[int] = Field(min_length=1, max_length=4, description="Its bytes, the most significant first.")
    mask: int = Field(255, ge=1, le=255, description="The bits of the first byte that belong to it.")
    per_bytes: list[int] = Field([], max_length=4, description="The bytes of a number by which it is divided.")
    per_mask: int = Field(255, ge=1, le=255, description="As `mask`, for `per_bytes`.")
    scale: float = Field(1, description="The field's value is the number × scale + offset.")
    offset: float = Field(0, description="See `scale`.")
    when: list[tuple[int, Byte]] = Field([], description="Pairs of a byte's place and the value that it must have.")


class ModelField(Section):
    """One value of a model, under the name that the bridge or the network's decoder gives it."""

    role: Role | None = Field(None, description="The zone's point that it serves. The first of a role is the default.")
    unit: str | None = Field(None, description="Default for the point's `unit`.")
    scale: float | None = Field(None, gt=0, description="Default for the point's `scale`.")
    min: float | None = Field(None, description="The lowest number that the device takes.")
    max: float | None = Field(None, description="The highest.")
    step: float | None = Field(None, gt=0, description="The step between them.")
    words: dict[str, float] = Field({}, description="The number for each word that it may show.")
    shown_as: list[str] = Field([], description="The fields that show it, the best first. Default: itself.")
    only_if: dict[str, list[str | int]] = Field({}, description="It counts only while these fields have these values.")
    broken_if: list[str] = Field([], description="Fields that are true while it cannot be trusted.")
    refused: str | None = Field(None, description="Why it must not be mapped.")
    expires_s: float | None = Field(None, ge=1200, description="A sensor input: when the valve stops using a value.")
    min_interval_s: float | None = Field(None, ge=0, description="A sensor input: least time between two values.")
    written_with: Settings = Field({}, description="Zigbee: what is set along with it.")
    withdrawn_with: Settings = Field({}, description="Zigbee: what gives the valve its own sensor back.")
    uplink: list[UplinkNumber] = Field([], description="LoRaWAN with no decoder: the first that fits is used.")

    def describe(self) -> str:
        span = f", {self.min:g} to {self.max:g}" if self.min is not None and self.max is not None else ""
        return f"{self.role or 'a temperature'}{span}" + (f" in steps of {self.step:g}" if self.step else "")


class DownlinkNumber(Section):
    """A temperature in a LoRaWAN downlink. A room sensor that is not being sent is 0."""

    role: Literal["setpoint_c", "external_sensor_c"] = Field(description="Which one.")
    per_k: float = Field(gt=0, description="Counts for each kelvin.")
    size: int = Field(1, ge=1, le=4, description="Bytes, the most significant first.")


class Downlink(Section):
    """A LoRaWAN command. Those that are due are joined in one frame."""

    on: list[Change] = Field(min_length=1, description="The changes for which it is sent.")
    bytes: list[Byte | DownlinkNumber] = Field(min_length=1, description="Fixed bytes and temperatures.")


class ValveModel(Section):
    """A model of valve."""

    network: Network = Field(description="Its radio.")
    recognised_by: list[str] = Field([], description="Fields that no other model has.")
    fields: dict[str, ModelField] = Field(description="By name.")
    obeys_with: Settings = Field(
        {}, description="Zigbee: modes in which it follows our setpoint. The first that the valve shows is set."
    )
    off_with: Settings = Field({}, description="Zigbee: modes in which it stays shut.")
    port: int = Field(1, ge=1, le=223, description="LoRaWAN: the port of its downlinks.")
    uplink_port: int | None = Field(None, ge=1, le=223, description="LoRaWAN: that of its readings. Default: any.")
    downlinks: list[Downlink] = Field([], description="LoRaWAN: its commands.")

    def field_for(self, role: str) -> str | None:
        return next((name for name, field in self.fields.items() if field.role == role), None)


@cache
def shipped_models() -> dict[str, ValveModel]:
    tables = tomllib.loads(files(__package__).joinpath("models.toml").read_text(encoding="utf-8"))
    return {name: ValveModel.model_validate(table) for name, table in tables.items()}
