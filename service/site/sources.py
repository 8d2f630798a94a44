"""Where the heat comes from: boilers, heat pumps and district heat, and the hot-water tank that shares them."""

from itertools import permutations
from typing import Literal, Self

from pydantic import Field, model_validator

from service.site.comfort import TimeOfDay
from service.site.section import Section, refuse

SourceKind = Literal["boiler", "heat-pump", "district"]

# A heat pump condenses this far over its supply, and evaporates this far under the outdoor air.
CONDENSING_K, EVAPORATING_K = 4.0, 6.0
KELVIN = 273.15
_USUAL_HEAT_PUMP_MAX_C = 55.0
_CARNOT_SHARES = (0.15, 0.8)  # real machines lie between 0.3 and 0.6
_MOST_DEFROST_DIP = 0.15  # of the COP, at a milder point


class Efficiency(Section):
    """Gross efficiency = base + condensing_gain / (1 + exp((return − midpoint_c) / width_k))."""

    base: float = Field(0.87, gt=0.2, le=1, description="With a hot return.")
    condensing_gain: float = Field(0.11, ge=0, le=0.3, description="Added with a cold return; 0 if not condensing.")
    midpoint_c: float = Field(42, ge=10, le=80, description="Return temperature that gives half of the gain.")
    width_k: float = Field(6, ge=1, le=30, description="Width of the transition.")


class Rating(Section):
    """A point from a heat pump's data sheet."""

    outdoor_c: float = Field(ge=-35, le=35, description="Outdoor air.")
    supply_c: float = Field(ge=20, le=90, description="Water that leaves it.")
    cop: float = Field(ge=1, le=12, description="Heat for each unit of electricity.")
    output_w: float = Field(ge=500, le=1e8, description="Most heat that it gives there.")

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.supply_c < self.outdoor_c + 5:
            raise refuse("supply_c", "must lie at least 5 K over outdoor_c; check that the two are not swapped")
        carnot = (self.supply_c + CONDENSING_K + KELVIN) / (
            self.supply_c - self.outdoor_c + CONDENSING_K + EVAPORATING_K
        )
        if not _CARNOT_SHARES[0] <= self.cop / carnot <= _CARNOT_SHARES[1]:
            usual = f"about {0.45 * carnot:.1f} is usual"
            raise refuse(
                "cop", f"no heat pump has {self.cop:g} at these temperatures, where {usual}; check the data sheet"
            )
        return self


class _Switching(Section):
    min_output_w: float = Field(0, ge=0, description="Below this demand it is switched to no heat.")
    min_on_s: float = Field(1800, ge=0, le=86_400, description="Shortest time with heat on.")
    min_off_s: float = Field(1800, ge=0, le=14_400, description="Shortest time with heat off.")
    efficiency: Efficiency = Field(Efficiency(), description="Of a boiler. An assumed condensing curve by default.")


class Boiler(_Switching):
    """Short for one boiler under [sources], with the limits of the circuits that it feeds."""

    supply_min_c: float = Field(25, ge=5, le=95, description="Lowest supply setpoint.")
    supply_max_c: float = Field(70, ge=20, le=110, description="Highest supply setpoint.")
    max_rise_k_per_h: float | None = Field(None, ge=1, description="Limit on raising the supply setpoint.")
    max_fall_k_per_h: float | None = Field(None, ge=1, description="Limit on lowering the supply setpoint.")

    @model_validator(mode="after")
    def _range_is_ordered(self) -> Self:
        if self.supply_min_c >= self.supply_max_c:
            raise refuse("supply_min_c", f"must be below supply_max_c ({self.supply_max_c:g})")
        return self

    def as_source(self) -> "Source":
        return Source(kind="boiler", **{key: getattr(self, key) for key in _Switching.model_fields})


_OWN_KEYS = {
    "boiler": {"efficiency", "output_w"},
    "heat-pump": {"ratings", "defrost_loss", "outdoor_min_c", "header_k"},
    "district": {"output_w"},
}
_CARRIERS = {"boiler": "gas", "heat-pump": "electricity", "district": "district-heat"}


class Source(_Switching):
    """A heat source."""

    kind: SourceKind = Field(description="A heat pump takes its heat from the outdoor air.")
    tariff: str | None = Field(
        None, description="A name under [tariffs]. Default: `gas`, `electricity` or `district-heat`, by its kind."
    )
    output_w: float | None = Field(
        None, ge=500, le=1e9, description="`boiler`, `district`: most heat that it gives. Default: as much as needed."
    )
    supply_max_c: float | None = Field(
        None,
        ge=25,
        le=120,
        description="Hottest water that it makes. Default for a heat pump: 55, or its hottest rating if that is more.",
    )
    ratings: list[Rating] = Field([], max_length=60, description="`heat-pump`: two or more points from the data sheet.")
    defrost_loss: float = Field(
        0.1,
        ge=0,
        le=0.4,
        description="`heat-pump`: share of its output and COP that defrosting costs at 1 °C outdoors.",
    )
    outdoor_min_c: float | None = Field(
        None, ge=-35, le=15, description="`heat-pump`: it stops below this, and leaves the work to the next source."
    )
    header_k: float = Field(0, ge=0, le=20, description="`heat-pump`: it runs this much over its hottest circuit.")

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        for key in sorted(self.model_fields_set & set().union(*_OWN_KEYS.values()) - _OWN_KEYS[self.kind]):
            raise refuse(key, f"a source of kind {self.kind!r} has no such setting; remove it")
        points = [(rating.outdoor_c, rating.supply_c) for rating in self.ratings]
        if self.kind == "heat-pump" and len(points) < 2:
            example = "{ outdoor_c = 7, supply_c = 35, cop = 3.7, output_w = 18000 }"
            raise refuse("ratings", f"give two or more points from the data sheet, each like {example}")
        if len(set(points)) < len(points):
            raise refuse("ratings", "two have the same temperatures; keep the one at full load")
        for (number, easy), (_, hard) in permutations(enumerate(self.ratings, 1), 2):
            is_easier = easy.outdoor_c >= hard.outdoor_c and easy.supply_c <= hard.supply_c
            if is_easier and easy.cop < (1 - _MOST_DEFROST_DIP) * hard.cop:
                cure = f"is under the {hard.cop:g} of a point with more lift; check both, and take all at the same load"
                raise refuse(f"ratings[{number}].cop", cure)
        most_w = self.output_w or min((rating.output_w for rating in self.ratings), default=None)
        if most_w is not None and self.min_output_w > most_w:
            raise refuse("min_output_w", f"must not exceed its output of {most_w:g} W")
        return self

    @property
    def tariff_name(self) -> str:
        return self.tariff or _CARRIERS[self.kind]

    @property
    def is_limited(self) -> bool:
        return bool(self.output_w or self.ratings)

    @property
    def hottest_c(self) -> float | None:
        if self.supply_max_c is None and self.ratings:
            return max(_USUAL_HEAT_PUMP_MAX_C, *(rating.supply_c for rating in self.ratings))
        return self.supply_max_c


class HotWater(Section):
    """A hot-water tank on the same sources. All keys but `priority` only describe it to a simulated plant."""

    priority: Literal["absolute", "shifting", "none"] = Field(
        "absolute", description="While it is charged, the circuits get no heat, what is left over, or all they ask for."
    )
    charge_at: list[TimeOfDay] = Field(["05:30", "13:00"], description="Local times at which a charge begins.")
    charge_s: float = Field(2400, ge=60, le=5400, description="Length of a charge.")
    charge_w: float = Field(20_000, gt=0, le=1e7, description="Heat that it takes meanwhile.")
    supply_c: float = Field(75, ge=45, le=95, description="Water with which it is charged.")
