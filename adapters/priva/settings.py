"""A Priva connection and its addresses in the site file."""

import ipaddress
import json
import re
from typing import Annotated, Any, ClassVar, Literal, Self

import httpx
from pydantic import AfterValidator, Field, field_validator, model_validator

from adapters.priva.templates import IDS, VALUES, placeholders
from service.ports import Secret, Section


def is_loopback(url: str) -> bool:
    host = httpx.URL(url).host
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _is_safe_for_secrets(url: str) -> str:
    match = re.fullmatch(r"(https?)://([A-Za-z0-9.:\[\]-]+)([/?]\S*)?", url)
    try:
        if match and (is_loopback(url) or match[1] == "https"):
            return url
    except httpx.InvalidURL:
        pass
    raise ValueError("give an https:// URL with a fixed host, since credentials travel to it")


def _is_a_header(text: str) -> str:
    if not (text.isascii() and text.isprintable() and text and text == text.strip()):
        raise ValueError("a header holds plain ASCII on one line, with no space at either end")
    return text


Url = Annotated[str, AfterValidator(_is_safe_for_secrets)]
HeaderName = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]+$")]
Id = Annotated[str, Field(min_length=1, max_length=200)]


class SampleFields(Section):
    """Where a sample keeps its parts, as dotted paths such as "result.0.value"."""

    value: str = Field("value", description="The number, bare or in a string.")
    time: str | None = Field(
        None, description="ISO 8601 or Unix time. Default: `timestampUtc` or `modificationTime`, if there."
    )
    valid: str | None = Field(None, description="A flag; false drops the sample. Default: `valid`, if there.")


class Request(Section):
    """A call from the customer's portal. It may use {tenant_id}, {asset_id}, {time} and the address's three keys."""

    allowed: ClassVar[tuple[str, ...]] = IDS

    method: Literal["GET", "POST", "PUT", "PATCH", "DELETE"] = Field(description="The HTTP method.")
    url: Url = Field(description="The whole URL.")
    body: Any = Field(None, description="A JSON body: a table, or JSON text with its placeholders in quotes.")
    headers: dict[HeaderName, Annotated[str, AfterValidator(_is_a_header)]] = Field({}, description="Fixed headers.")
    expect: dict[str, str | bool | int] = Field({}, description="Paths in the reply, and what they hold on success.")

    @field_validator("body")
    @classmethod
    def _is_json(cls, body: Any) -> Any:
        try:
            parsed = json.loads(body) if isinstance(body, str) else body
            json.dumps(parsed, allow_nan=False)
        except (ValueError, TypeError, RecursionError):
            raise ValueError('this is not JSON; put dates and placeholders in quotes, such as "{value}"') from None
        return parsed

    @model_validator(mode="after")
    def _placeholders_are_known(self) -> Self:
        for name in placeholders([self.url, self.body]):
            if name not in self.allowed:
                raise ValueError(f"{{{name}}} is unknown here; use " + ", ".join(f"{{{n}}}" for n in self.allowed))
        if "variable_id" not in placeholders([self.url, self.body]):
            raise ValueError("every point would get the same call; put {variable_id} in the url or the body")
        if any(placeholders(self.headers)):
            raise ValueError("headers are fixed; placeholders go in the url or the body")
        return self


class ReadRequest(Request):
    """The call that reads one live value."""

    reply: SampleFields = Field(SampleFields(), description="Where the reply keeps the sample.")


class WriteRequest(Request):
    """The call that writes one value: "{value}" is a JSON number, and "{value_text}" the same in a string."""

    allowed: ClassVar[tuple[str, ...]] = (*IDS, *VALUES)

    @model_validator(mode="after")
    def _sends_the_value(self) -> Self:
        if not set(VALUES) & set(placeholders([self.url, self.body])):
            raise ValueError('nothing carries the value; put "{value}" in the url or the body')
        return self


class Options(Section):
    """A building in Priva's cloud."""

    client_id: Secret = Field(description="From the customer's administrator.")
    client_secret: Secret = Field(description="From the customer's administrator.")
    tenant_id: Id = Field(description="The customer.")
    asset_id: Id | None = Field(None, description="The building. Without it, `hydronic points` lists the buildings.")
    token_url: Url = Field("https://auth.priva.com/connect/token", description="Issues the tokens.")
    api_url: Url = Field("https://api.priva.com", description="Serves the listings and the history.")
    scope: str = Field("priva.data-services", description="Asked for with each token.")
    secret_headers: dict[HeaderName, Secret] = Field(
        {}, description="Sent with every call, such as a subscription key."
    )
    timeout_s: float = Field(10, gt=0, le=120, description="For each request.")
    sample: SampleFields = Field(SampleFields(), description="The fields of a history sample.")
    read: ReadRequest | None = Field(None, description="Without it, the newest history sample is read.")
    write: WriteRequest | None = Field(None, description="Without it, control mode is refused.")
    release: Request | None = Field(None, description="Hands a point back. Without it, the safe value is written.")


class Address(Section):
    """A variable, as `hydronic points` lists it."""

    device_group_id: Id = Field(description="`p` and five digits.")
    device_id: Id = Field(description="A GUID.")
    variable_id: Id = Field(description="A GUID.")
