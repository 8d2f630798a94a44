"""Settings of the learning period."""

from datetime import date

from pydantic import Field

from service.site.section import Section


class Learning(Section):
    """Gentle moves on top of the heating curve, so that the logs teach the fit more. They only ever warm."""

    until: date | None = Field(
        None, description="Its last local day. Until then it acts in the modes `curve` and `control`."
    )
    setpoint_k: float = Field(1.5, ge=0, le=4, description="Largest lift of an occupied room's setpoint.")
    supply_k: float = Field(10, ge=0, le=25, description="Largest lift of the supply.")
    seed: int = Field(0, ge=0, description="The same seed gives the same moves.")
