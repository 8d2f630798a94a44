"""A heating circuit: one supply temperature, one pump, and the emitters on them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from service.core.types import Array
from service.site.control import SupplyCurve
from service.site.mapping import CircuitPoints
from service.site.pumps import Pump
from service.site.section import Section, refuse

Steering = Literal["setpoint", "offset", "watched"]

MOST_OFFSET_K = 40
_REFERENCE_C = 20


class CurvePoint(Section):
    """A point of the BMS's own heating curve."""

    outdoor_c: float = Field(ge=-50, le=35, description="Outdoor temperature.")
    supply_c: float = Field(ge=10, le=120, description="Supply there, with no offset.")


class CircuitSettings(Section):
    """A heating circuit."""

    sources: list[str] = Field(
        [], description="Names under [sources], the first to run first. Default: all, heat pumps first."
    )
    access: Literal["write", "read"] = Field("write", description="`read` if its supply is only watched.")
    supply_min_c: float | None = Field(None, ge=5, le=95, description="Lowest supply. Default: 25.")
    supply_max_c: float | None = Field(
        None, ge=20, le=110, description="Highest supply. Default: 70, or what its sources and floors allow."
    )
    safe_supply_c: float | None = Field(
        None, description="Written on release, where the protocol has no release. Default: the highest supply."
    )
    frost_supply_c: float | None = Field(
        None,
        description="Least supply while a room is in danger of frost. Default: 50, or the highest if that is less.",
    )
    max_rise_k_per_h: float | None = Field(None, ge=1, description="Limit on raising the supply.")
    max_fall_k_per_h: float | None = Field(None, ge=1, description="Limit on lowering the supply.")
    curve: SupplyCurve | None = Field(None, description="Its heating curve and fallback. Default: `control.curve`.")
    bms_curve: list[CurvePoint] = Field(
        [], max_length=20, description="Two or more points of the BMS's own curve, which is level beyond its ends."
    )
    offset_k: tuple[float, float] | None = Field(
        None, description="[lowest, highest] offset. With it, the circuit is steered by an offset to `bms_curve`."
    )
    pump: Pump | None = Field(None, description="Default: a constant pressure of 1.5 m.")
    pipe_loss_w_k: float = Field(0, ge=0, le=1e5, description="Loss of its mains for each kelvin of supply over 20 °C.")
    pipe_indoor_share: float = Field(0.5, ge=0, le=1, description="Share of that loss that warms its rooms.")
    points: CircuitPoints = Field(CircuitPoints(), description="Where its points are in the BMS.")

    @field_validator("offset_k", mode="before")
    @classmethod
    def _is_a_pair(cls, value: Any) -> Any:
        if not (isinstance(value, list | tuple) and len(value) == 2):
            raise ValueError("give [lowest, highest], like [-25, 10]")
        return value

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(set(self.sources)) < len(self.sources):
            raise refuse("sources", "names a source twice; name each once")
        if self.bms_curve:
            self._check_bms_curve()
        if self.offset_k is None:
            if self.bms_curve and self.access == "write":
                raise refuse("offset_k", 'missing; give [lowest, highest], or set access = "read" to only watch it')
            return self
        if self.access == "read":
            raise refuse("offset_k", "a circuit that is only watched takes no offset; remove it, or remove access")
        if not self.bms_curve:
            raise refuse("bms_curve", "missing; an offset needs the BMS's own curve, so copy two of its points")
        low_k, high_k = self.offset_k
        if not (-MOST_OFFSET_K <= low_k <= 0 <= high_k <= MOST_OFFSET_K and low_k < high_k):
            cure = (
                f"give [lowest, highest] within ±{MOST_OFFSET_K} K, with the safe value 0 between them, like [-25, 10]"
            )
            raise refuse("offset_k", cure)
        for key in sorted(self.model_fields_set & {"safe_supply_c", "frost_supply_c"}):
            raise refuse(key, "an offset is 0 when it is released, and its highest in frost; remove this")
        return self

    def _check_bms_curve(self) -> None:
        points = sorted(self.bms_curve, key=lambda point: point.outdoor_c)
        if len(points) < 2 or any(cold.outdoor_c == mild.outdoor_c for cold, mild in pairwise(points)):
            raise refuse("bms_curve", "give two or more points, each at its own outdoor temperature")
        if any(cold.supply_c < mild.supply_c for cold, mild in pairwise(points)):
            raise refuse("bms_curve", "the supply must not rise as it gets warmer outdoors; check the points")
        if self.curve:
            raise refuse("curve", "the BMS's own curve is this circuit's fallback; remove this or bms_curve")


@dataclass(frozen=True)
class Circuit:
    """With every default filled in. Zones and sources go by index."""

    name: str
    index: int
    prefix: str  # of its points' names
    settings: CircuitSettings
    pump: Pump
    sources: tuple[int, ...]  # in merit order
    zones: tuple[int, ...]  # that have an emitter on it
    watched_zones: tuple[int, ...]
    supply_min_c: float
    supply_max_c: float
    safe_c: float
    frost_c: float

    @property
    def steering(self) -> Steering:
        return "watched" if self.settings.access == "read" else "offset" if self.settings.offset_k else "setpoint"

    @property
    def steering_point(self) -> str:
        """A watched circuit has a point of this name only if the BMS shows its own setpoint."""
        return self.point("supply_offset_k" if self.steering == "offset" else "supply_setpoint_c")

    def point(self, role: str) -> str:
        """`role` is a key of CircuitPoints."""
        return self.prefix + role

    def curve_c(self, default: SupplyCurve, outdoor_c: Array) -> Array:
        """The supply without us."""
        if points := sorted((point.outdoor_c, point.supply_c) for point in self.settings.bms_curve):
            supply_c = np.interp(outdoor_c, [each[0] for each in points], [each[1] for each in points])
        else:
            curve = self.settings.curve or default
            supply_c = curve.offset_c + curve.slope * (_REFERENCE_C - outdoor_c)
        return np.clip(supply_c, self.supply_min_c, self.supply_max_c)
