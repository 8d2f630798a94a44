"""What energy costs."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, HttpUrl, field_validator, model_validator

from service.core.errors import suggest
from service.core.timegrid import STEP_S, STEPS_PER_DAY
from service.site.bidding_zones import is_eic_code, zone_name
from service.site.comfort import Period, minute_of_day, weekdays
from service.site.section import Secret, Section, SitePath, refuse
from service.site.trends import Column, time_zone

SOURCES = ("entso-e", "energy-charts")
STEPS_PER_WEEK = 7 * STEPS_PER_DAY
MAX_LIKELY_PER_KWH = 3.0  # over any tariff in euros, and under most of them in cents
_STEP_MIN = STEP_S // 60

PriceUnit = Literal["per-kwh", "cents-per-kwh", "per-mwh"]


class PricePeriod(Period):
    """Hours with a price of their own, in local time. One that ends before it starts runs past midnight."""

    price_per_kwh: float = Field(description="The price in these hours.")

    def steps_of_week(self) -> Iterator[int]:
        """Its quarter hours, counted from Monday 00:00."""
        first, end = minute_of_day(self.start) // _STEP_MIN, minute_of_day(self.end) // _STEP_MIN
        for day in weekdays(self.days):
            for step in range(first, end if end > first else end + STEPS_PER_DAY):
                yield (day * STEPS_PER_DAY + step) % STEPS_PER_WEEK

    @model_validator(mode="after")
    def _is_on_the_grid(self) -> Self:
        for key, time in (("from", self.start), ("to", self.end)):
            if minute_of_day(time) % _STEP_MIN:
                raise refuse(key, 'prices change on the quarter hour; round it, and write the end of a day as "24:00"')
        if minute_of_day(self.start) == 24 * 60:
            raise refuse("from", 'write "00:00", and name the day that then begins')
        return self


class PriceFormat(Section):
    """How a price file is written. Set a key only when a message asks for it: the rest is read from the file."""

    unit: PriceUnit | None = Field(None, description="Of prices whose heading states none.")
    price_column: Column | None = Field(None, description="Holds the price: its heading, a part of it, or its number.")
    time_column: Column | None = Field(None, description="Holds the time at which each price begins, or its date.")
    timezone: str | None = Field(
        None, description='Of times with no offset: a name, "UTC" or "+01:00". Default: the heading\'s, or the site\'s.'
    )
    date_order: Literal["day-first", "month-first", "year-first"] | None = Field(
        None, description="How to read a date such as 01/02/24."
    )
    time_format: str | None = Field(None, description="A `strptime` pattern, for times that are not recognised.")
    decimal_mark: Literal[".", ","] | None = Field(None, description="How to read a number such as 1,234.")
    worksheet: str | None = Field(None, description="The worksheet of a workbook that has several.")

    @field_validator("timezone")
    @classmethod
    def _zone_is_known(cls, name: str | None) -> str | None:
        try:
            time_zone("UTC" if name is None else name)
        except (KeyError, ValueError, OSError):
            raise ValueError('unknown time zone; write it like "Europe/Berlin", "UTC" or "+01:00"') from None
        return name


class Tariff(Section):
    """The price of one kind of energy: fixed, by time of use, from a file or from a day-ahead service."""

    price_per_kwh: float | None = Field(
        None,
        description="A fixed price, or the price outside `periods`. "
        "With `file` or `source`: the all-in price that is assumed while no price is known.",
    )
    periods: list[PricePeriod] = Field([], description="Time of use: hours of the week with other prices.")
    file: SitePath | None = Field(None, description="A CSV or xlsx file of hourly or quarter-hourly prices.")
    format: PriceFormat = Field(PriceFormat(), description="`file`: settles what the file leaves open.")
    source: str | None = Field(None, description="A service for day-ahead prices: `entso-e` or `energy-charts`.")
    bidding_zone: str | None = Field(
        None, description='`source`: the market, like "NL" or "DE-LU". `entso-e` also takes an EIC code.'
    )
    token: Secret | None = Field(None, description="`entso-e`: your security token.")
    url: HttpUrl | None = Field(None, description="`source`: another server, without the `/api` or `/price` path.")
    timeout_s: float = Field(10, gt=0, le=120, description="`source`: longest wait for a reply.")
    surcharge_per_kwh: float = Field(0, description="Added to every price: energy tax, grid fee and margin.")
    factor: float = Field(
        1, gt=0, le=1000, description="Multiplies price plus surcharge: 1.21 for 21 % VAT, or a rate of exchange."
    )
    co2_kg_per_kwh: float | None = Field(None, ge=0, description="Emitted for each kWh bought.")
    peak_per_kw: float = Field(0, ge=0, description="Charged in each billing period for each kW of the highest mean.")
    peak_mean_h: Literal[1, 24] = Field(24, description="That mean is over a clock hour or over a local day.")
    peak_period_days: int = Field(30, ge=1, le=366, description="Length of the billing period for the peak.")
    peak_free_kw: float = Field(0, ge=0, description="Billed in any case, so a peak up to this costs nothing more.")
    return_limit_c: float = Field(50, ge=0, le=100, description="A return warmer than this is charged for.")
    return_per_kwh_k: float = Field(
        0, ge=0, description="Charged for each kWh and each kelvin by which the return is over that limit."
    )

    @property
    def states_price(self) -> bool:
        return self.price_per_kwh is not None or bool(self.periods) or self._is_day_ahead

    @property
    def _is_day_ahead(self) -> bool:
        return self.file is not None or self.source is not None

    @field_validator("source")
    @classmethod
    def _source_is_known(cls, source: str | None) -> str | None:
        if source == "file":
            raise ValueError("leave it out, and give the path as file")
        if source is not None and source not in SOURCES:
            raise ValueError(f"unknown service; {suggest(source, SOURCES)}")
        return source

    @field_validator("bidding_zone")
    @classmethod
    def _zone_is_known(cls, zone: str | None) -> str | None:
        return None if zone is None else zone_name(zone)

    @field_validator("url")
    @classmethod
    def _url_holds_no_secret(cls, url: HttpUrl | None) -> HttpUrl | None:
        if url is not None and (url.query or url.fragment or url.username or url.password):
            raise ValueError("give the server's address alone, with no query and no password")
        return url

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if self.file is not None and self.source is not None:
            raise refuse("source", "prices come from a file or from a service; remove one of file and source")
        if self.periods and self._is_day_ahead:
            raise refuse("periods", "cannot be combined with file or source; remove one of the two")
        if self.file is None and self.format != PriceFormat():
            raise refuse("format", "describes a price file; add file, or remove it")
        if not self.states_price and (self.surcharge_per_kwh or self.factor != 1):
            key = "surcharge_per_kwh" if self.surcharge_per_kwh else "factor"
            raise refuse(key, "there is no price to apply it to; add price_per_kwh, file or source")
        return self

    @model_validator(mode="after")
    def _source_has_what_it_needs(self) -> Self:
        if self.source is None:
            if self.bidding_zone or self.token or self.url:
                raise refuse("source", 'missing; set it to "entso-e" or "energy-charts", or remove their keys')
        elif self.bidding_zone is None:
            raise refuse("bidding_zone", 'missing; name the market, like "NL" or "DE-LU"')
        elif self.source == "entso-e":
            if self.token is None:
                raise refuse("token", 'missing; ask ENTSO-E for one, and write token = { env = "ENTSOE_TOKEN" }')
        elif self.token is not None:
            raise refuse("token", "Energy-Charts needs none; remove it")
        elif is_eic_code(self.bidding_zone):
            raise refuse("bidding_zone", 'Energy-Charts takes no EIC code; write a name like "NL" or "DE-LU"')
        return self

    @model_validator(mode="after")
    def _each_hour_has_one_price(self) -> Self:
        owners: dict[int, int] = {}
        for number, period in enumerate(self.periods, 1):
            for step in period.steps_of_week():
                if (other := owners.setdefault(step, number)) != number:
                    raise refuse(f"periods[{number}]", f"overlaps periods[{other}] on {_when(step)}; shorten one")
        if self.periods and self.price_per_kwh is None and len(owners) < STEPS_PER_WEEK:
            bare = min(set(range(STEPS_PER_WEEK)) - owners.keys())
            raise refuse("price_per_kwh", f"missing; give the price outside the periods, as on {_when(bare)}")
        return self

    @model_validator(mode="after")
    def _units_are_likely(self) -> Self:
        prices = {"price_per_kwh": self.price_per_kwh or 0, "surcharge_per_kwh": self.surcharge_per_kwh}
        prices |= {f"periods[{n}].price_per_kwh": period.price_per_kwh for n, period in enumerate(self.periods, 1)}
        for key, price in prices.items():
            # Either side of `factor` may be in a currency of small units. An assumed price has it applied already.
            converted = price / self.factor if key == "price_per_kwh" and self._is_day_ahead else price * self.factor
            if min(abs(price), abs(converted)) > MAX_LIKELY_PER_KWH:
                raise refuse(
                    key,
                    f"{price:g} looks like cents or a price per MWh; write {price / 100:g} or {price / 1000:g}. "
                    "If your currency has such small units, write prices in hundreds and set factor = 100",
                )
        if self.co2_kg_per_kwh is not None and self.co2_kg_per_kwh > 2:
            raise refuse("co2_kg_per_kwh", f"looks like grams; write {self.co2_kg_per_kwh / 1000:g}")
        return self


def _when(step_of_week: int) -> str:
    day, step = divmod(step_of_week, STEPS_PER_DAY)
    hour, minute = divmod(step * _STEP_MIN, 60)
    return f"{('Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat', 'Sun')[day]} {hour:02}:{minute:02}"
