"""Modes, safety and alarms."""

from typing import Literal

from pydantic import Field, field_validator

from service.site.section import Secret, Section

MAX_RECIPIENTS = 20


class RecipientSettings(Secret):
    """A [secret](#secrets) that holds an Apprise URL, and which alarms go there."""

    name: str | None = Field(
        None, pattern=r"^[^\x00-\x1f]{1,60}$", description="Shown on the page. Default: the service and its number."
    )
    severity: Literal["notice", "warning", "critical"] = Field("warning", description="The least that it is told of.")

    @property
    def source(self) -> str:
        """Tells it from the others, whatever their order, and also once its URL is corrected."""
        return f"env {self.env}" if self.file is None else f"file {self.file}"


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
    notify: list[RecipientSettings] = Field(
        [], max_length=MAX_RECIPIENTS, description="People to tell of alarms, by mail, push or chat."
    )
    notify_repeat_s: float = Field(
        3600, ge=0, le=604_800, description="A critical alarm is sent this often until it is acknowledged; 0 for once."
    )

    @field_validator("notify")
    @classmethod
    def _each_is_listed_once(cls, recipients: list[RecipientSettings]) -> list[RecipientSettings]:
        if len({each.source for each in recipients}) < len(recipients):
            raise ValueError("a secret is listed twice; remove one")
        return recipients
