"""Calendars whose events set occupancy."""

from collections.abc import Sequence
from typing import Any, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from service.core.errors import suggest
from service.site.section import Secret, Section, SitePath, refuse


def is_feed_url(text: str) -> bool:
    try:
        parts = urlsplit(text)
    except ValueError:
        return False
    return parts.scheme in ("http", "https", "webcal") and bool(parts.hostname)


class Bookings(Section):
    """An iCalendar file or feed. A zone counts as occupied during its events."""

    file: SitePath | None = Field(None, description="An `.ics` file.")
    url: str | None = Field(None, description="A public feed: `https`, `http` or `webcal`.")
    secret_url: Secret | None = Field(None, description="A feed whose address holds a key or a password.")
    zones: list[str] = Field([], description="Every event books these. Without them, its location names the zone.")
    locations: dict[str, str] = Field({}, description="The zone of each location that is not a zone's own name.")

    @field_validator("url")
    @classmethod
    def _is_a_url(cls, url: Any) -> Any:
        if url is not None and not is_feed_url(url):
            raise ValueError("give an address that begins with https://, http:// or webcal://")
        return url

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if sum(source is not None for source in (self.file, self.url, self.secret_url)) != 1:
            raise ValueError("give exactly one of file, url and secret_url")
        if self.zones and self.locations:
            raise refuse("locations", "has no effect beside zones; remove one of the two")
        return self


def check_booked_zones(calendars: Sequence[Bookings], zones: Sequence[str]) -> None:
    for number, calendar in enumerate(calendars, 1):
        for key, names in (("zones", calendar.zones), ("locations", list(calendar.locations.values()))):
            for name in names:
                if name not in zones:
                    raise refuse(f"bookings[{number}].{key}", f"no zone is named {name!r}; {suggest(name, zones)}")
