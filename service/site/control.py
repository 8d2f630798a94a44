"""Settings of the controllers."""

from typing import Literal, Self

from pydantic import Field, model_validator

from service.site.section import Section, refuse

ControllerName = Literal["mpc", "paper", "no-valves", "nominal-flow", "curve"]


class SupplyCurve(Section):
    """A heating curve: supply = offset_c + slope × (20 − outdoor)."""

    slope: float = Field(1.2, ge=0, le=5, description="Kelvin of supply for each kelvin outdoors.")
    offset_c: float = Field(30, ge=0, le=110, description="Supply at 20 °C outdoors.")


class Curve(SupplyCurve):
    """The heating curve, which is also the fallback, with the room setpoints that go with it."""

    margin_k: float = Field(0.3, ge=0, le=3, description="Room setpoints lie this far over the lower bound.")
    preheat_h: float = Field(2, ge=0, le=24, description="Room setpoints rise this long before the band does.")


class Control(Section):
    """How the building is controlled."""

    controller: ControllerName = Field("mpc", description="The others are there for comparison.")
    comfort: float = Field(
        5, ge=0, le=10, description="Comfort against fuel: 0 accepts brief dips to save fuel, 10 keeps a wide margin."
    )
    minimise: Literal["money", "co2"] = Field("money", description="What `mpc` saves, once the rooms are warm.")
    horizon_h: float = Field(24, ge=1, le=48, description="How far `mpc` plans.")
    setpoint_min_c: float = Field(10, ge=0, le=30, description="Lowest room setpoint sent.")
    setpoint_max_c: float = Field(30, ge=15, le=45, description="Highest room setpoint sent.")
    curve: Curve = Field(Curve(), description="The heating curve.")

    @model_validator(mode="after")
    def _range_is_ordered(self) -> Self:
        if self.setpoint_min_c >= self.setpoint_max_c:
            raise refuse("setpoint_min_c", f"must be below setpoint_max_c ({self.setpoint_max_c:g})")
        return self
