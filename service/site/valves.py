"""A zone's thermostat and valves."""

from typing import Literal, Self

from pydantic import Field, model_validator

from service.site.section import Section, refuse

_VALVE_KEYS = {
    "pi": {"gain_per_k", "integral_time_s"},
    "proportional": {"band_k"},
    "on-off": {"hysteresis_k"},
    "ideal": set(),
    "thermostatic": {"band_k"},
}
_COMMON_KEYS = {"kind", "access", "setpoint_c", "offset_k", "position_feedback"}


class Valve(Section):
    """The thermostat that moves all of a zone's valves."""

    kind: Literal["pi", "proportional", "on-off", "ideal", "thermostatic"] = Field(description="How it acts.")
    access: Literal["write", "read", "none"] | None = Field(
        None, description="What we may do with its setpoint. Default: `none` for `thermostatic`, otherwise `write`."
    )
    gain_per_k: float = Field(0.5, ge=0.02, le=5, description="`pi`: opening for each kelvin of error.")
    integral_time_s: float = Field(1800, ge=60, le=86_400, description="`pi`: integral and anti-windup time.")
    band_k: float = Field(2, ge=0.2, le=10, description="`proportional`, `thermostatic`: error that opens it fully.")
    hysteresis_k: float = Field(0.5, gt=0, le=3, description="`on-off`: gap between switching on and off.")
    setpoint_c: float = Field(21, ge=5, le=35, description="Where it is set, if we cannot write it.")
    offset_k: float = Field(
        0,
        ge=-5,
        le=5,
        description="How much warmer the thermostat is known to read than the room's sensor. "
        "Setpoints follow it, so only a negative one lets them go under the band.",
    )
    position_feedback: bool = Field(True, description="Whether the simulated plant reports the opening.")

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        for key in sorted(self.model_fields_set - _VALVE_KEYS[self.kind] - _COMMON_KEYS):
            raise refuse(key, f"a valve of kind {self.kind!r} has no such setting; remove it")
        if self.is_written and "setpoint_c" in self.model_fields_set:
            raise refuse("setpoint_c", 'this valve takes our setpoint; remove it, or set access = "none"')
        return self

    @property
    def is_written(self) -> bool:
        return self.access == "write" if self.access else self.kind != "thermostatic"

    @property
    def droop_k(self) -> float:
        """How far under its setpoint the room settles with the valve wide open."""
        return self.band_k if self.kind in ("proportional", "thermostatic") else 0.0

    @property
    def has_integral(self) -> bool:
        return self.kind in ("pi", "ideal")
