"""Modes, safety and alarms."""

from typing import Literal

from pydantic import Field

from service.site.section import Secret, Section


class Operation(Section):
    """Modes, safety and alarms."""

    mode: Literal["shadow", "control", "curve", "off"] | None = Field(
        None,
        description="An operator's choice outranks it until it is edited. Default: `shadow`; `control` if simulated.",
    )
    deadline_s: float = Field(120, ge=1, le=600, description="A cycle ends within this time, whatever hangs.")
    last_plan_s: float = Field(
        3600, ge=0, le=21_600, description="How long the last good plan is followed before the curve takes over."
    )
    frost_c: float = Field(8, ge=2, le=16, description="A zone below this is heated, whatever the plan says.")
    max_setpoint_move_k: float = Field(20, ge=0.5, le=45, description="Largest change of a room setpoint in a cycle.")
    repair_time_h: float = Field(
        72,
        ge=0,
        le=504,
        description="How long a dead controller may stay dead. A thermostat with no watchdog is set to last so long.",
    )
    webhook: Secret | None = Field(None, description="A URL that gets a POST when an alarm starts and when it ends.")
