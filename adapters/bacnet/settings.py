"""A BACnet/IP connection and its addresses in the site file."""

import ipaddress
import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field, field_validator, model_validator

from service.ports import Section

STANDARD_PORT = 47_808
MAX_INSTANCE = 4_194_302
# The types whose present value is a number, by their usual abbreviations.
OBJECT_TYPES = {
    "ai": "analog-input",
    "ao": "analog-output",
    "av": "analog-value",
    "bi": "binary-input",
    "bo": "binary-output",
    "bv": "binary-value",
    "msi": "multi-state-input",
    "mso": "multi-state-output",
    "msv": "multi-state-value",
    "acc": "accumulator",
    "pc": "pulse-converter",
    "lav": "large-analog-value",
    "iv": "integer-value",
    "piv": "positive-integer-value",
}
_SPELLINGS = OBJECT_TYPES | {name.replace("-", ""): name for name in OBJECT_TYPES.values()}


def _endpoint(text: str) -> str:
    host, _, port = text.strip().partition(":")
    try:
        ip, number = ipaddress.IPv4Address(host), int(port or STANDARD_PORT)
    except ValueError:
        number = -1
    if not 0 <= number <= 65_535:
        raise ValueError('give an IPv4 address, with a port if it is not 47808: "192.0.2.10" or "192.0.2.10:47809"')
    return f"{ip}:{number}"


def _device(text: str) -> str:
    station, routed, router = text.strip().rpartition("@")
    match = re.fullmatch(r"([0-9]{1,5}):([0-9]{1,3}|0x(?:[0-9a-fA-F]{2}){1,7})", station)
    if routed and not (match and 0 < int(match[1]) < 65_535 and (not match[2].isdigit() or int(match[2]) < 256)):
        raise ValueError('give a device behind a router as network:MAC@router, such as "2001:5@192.0.2.10"')
    return station + routed + _endpoint(router)


Device = Annotated[str, AfterValidator(_device)]


class Options(Section):
    """A BACnet/IP network."""

    device: Device = Field(description="The device of points that name none: IP[:port], or network:MAC@router.")
    priority: int = Field(12, ge=9, le=14, description="Of our writes: beneath operators (8), above schedules (15).")
    local: Annotated[str, AfterValidator(_endpoint)] = Field(
        "0.0.0.0:0", description="Our own IP:port. By default any interface and a free port."
    )
    instance: int = Field(MAX_INSTANCE, ge=0, le=MAX_INSTANCE, description="Our own device instance.")
    timeout_s: float = Field(3, ge=0.05, le=60, description="For each request, which is sent at most twice.")


class Address(Section):
    """An object's present value. A bare text is its `object`."""

    object: str = Field(description='Type and instance: "analog-value,7" or "AV7".')
    device: Device | None = Field(None, description="Default: the connection's.")
    trend_log: int | None = Field(
        None, ge=0, le=MAX_INSTANCE, description="Instance of the trend log in that device that holds its history."
    )

    @model_validator(mode="before")
    @classmethod
    def _bare_text(cls, value: Any) -> Any:
        return {"object": value} if isinstance(value, str) else value

    @field_validator("object")
    @classmethod
    def _is_an_object(cls, text: str) -> str:
        match = re.fullmatch(r"([a-z]+)[,:]?([0-9]{1,7})", re.sub(r"[\s_-]", "", text.lower()))
        if not match or match[1] not in _SPELLINGS or int(match[2]) > MAX_INSTANCE:
            raise ValueError(f'write it like "analog-value,7"; the types are {", ".join(OBJECT_TYPES.values())}')
        return f"{_SPELLINGS[match[1]]},{int(match[2])}"

    @property
    def type(self) -> str:
        return self.object.partition(",")[0]
