"""Comfort schedules, as the site file gives them."""

import datetime as dt
import re
from functools import cache
from typing import Annotated, Any, Self

import holidays
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from service.core.errors import suggest
from service.site.section import Section, refuse

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def weekdays(text: str) -> set[int]:
    """The days in a text like "mon-wed,fri"; Monday is 0."""
    days: set[int] = set()
    for span in text.lower().split(","):
        ends = [_weekday(name.strip()) for name in re.split("[-–]", span, maxsplit=1)]
        days |= {(ends[0] + offset) % 7 for offset in range((ends[-1] - ends[0]) % 7 + 1)}
    return days


def _weekday(name: str) -> int:
    for number, full in enumerate(_WEEKDAYS):
        if len(name) >= 3 and full.startswith(name):
            return number
    raise ValueError(f'{name!r} is not a day; write days like "mon-fri" or "sat,sun"')


def minute_of_day(text: str) -> int:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)(:00)?", text.strip())
    if not match or int(match[1]) * 60 + int(match[2]) > 1440:
        raise ValueError(f'{text!r} is not a time; write it like "08:00", up to "24:00"')
    return int(match[1]) * 60 + int(match[2])


def clock_text(text: str) -> str:
    """As "08:00", however it was written."""
    return "{:02}:{:02}".format(*divmod(minute_of_day(text), 60))


def _time_as_text(value: Any) -> str:
    minute_of_day(str(value))
    return str(value)


def _ordered(band: tuple[float, float]) -> tuple[float, float]:
    if not 5 <= band[0] < band[1] <= 40:
        raise ValueError("give [lowest, highest] in °C, between 5 and 40, the lower one first")
    return band


TimeOfDay = Annotated[str, BeforeValidator(_time_as_text)]
Band = Annotated[tuple[float, float], AfterValidator(_ordered)]


class Period(Section):
    """Hours of occupancy in local time. One that ends before it starts runs past midnight."""

    days: str = Field(description='Like "mon-fri" or "sat,sun".')
    start: TimeOfDay = Field(alias="from", description='Like "08:00".')
    end: TimeOfDay = Field(alias="to", description='Like "18:00", up to "24:00".')

    @field_validator("days")
    @classmethod
    def _days_are_known(cls, days: str) -> str:
        weekdays(days)
        return days

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if minute_of_day(self.start) == minute_of_day(self.end):
            raise refuse("to", 'equals from; for a whole day write from = "00:00", to = "24:00"')
        return self

    def spelt_out(self) -> Self:
        days = ",".join(_WEEKDAYS[day][:3] for day in sorted(weekdays(self.days)))
        return self.model_copy(update={"days": days, "start": clock_text(self.start), "end": clock_text(self.end)})


class Schedule(Section):
    """When people are in, and the temperatures to keep."""

    occupied: list[Period] = Field([], description="The weekly pattern.")
    occupied_c: Band = Field(description="[lowest, highest] while occupied.")
    unoccupied_c: Band = Field(description="[lowest, highest] otherwise.")

    def spelt_out(self) -> Self:
        """In one spelling, with days like "mon,tue" and times like "08:00", so that two can be compared."""
        periods = [period.spelt_out() for period in self.occupied]
        periods.sort(key=lambda period: (sorted(weekdays(period.days)), period.start, period.end))
        return self.model_copy(update={"occupied": periods})


class ClosedDates(Section):
    """Local dates on which nobody is in. A single date may stand in place of the table."""

    first: dt.date = Field(alias="from", description="First closed day.")
    last: dt.date = Field(alias="to", description="Last closed day.")

    @model_validator(mode="before")
    @classmethod
    def _single_date(cls, value: Any) -> Any:
        return {"from": value, "to": value} if isinstance(value, dt.date | str) else value

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.last < self.first:
            raise refuse("to", "lies before from; swap them")
        return self


@cache
def public_holidays(code: str) -> holidays.HolidayBase:
    country, _, region = code.upper().partition("-")
    return holidays.country_holidays(country, subdiv=region or None)


class Comfort(Section):
    """Schedules and days off."""

    default: str = Field(description="The schedule of zones that name none.")
    schedules: dict[str, Schedule] = Field(description="Schedules by name.")
    holidays: str | None = Field(None, description='Public holidays are unoccupied: a code like "NL" or "DE-BY".')
    closed: list[ClosedDates] = Field([], description="Other unoccupied dates.")

    def is_open(self, day: dt.date) -> bool:
        closed = any(dates.first <= day <= dates.last for dates in self.closed)
        return not closed and not (self.holidays and day in public_holidays(self.holidays))

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        if self.default not in self.schedules:
            raise refuse("default", f"no schedule {self.default!r}; {suggest(self.default, self.schedules)}")
        if self.holidays is not None:
            try:
                public_holidays(self.holidays)
            except (NotImplementedError, TypeError, AttributeError):
                raise refuse("holidays", 'unknown country or region; use an ISO code like "NL" or "DE-BY"') from None
        return self
