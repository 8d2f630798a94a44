"""Settings of the calibration."""

import datetime as dt
from typing import Literal

from pydantic import Field

from service.site.section import Section

Method = Literal["ekf", "two-block"]
MAX_DAYS = 400


class CalibrationSettings(Section):
    """How the model is fitted to logs, by `identify` and by the daemon."""

    method: Method = Field("ekf", description="`two-block` is slower and guarantees a cost that never rises.")
    start: dt.date | None = Field(None, description="Local date on which `identify` begins. Default: with the log.")
    warm_up_days: float = Field(4, ge=0, le=60, description="Days that only settle the walls' temperatures.")
    fit_days: float = Field(5, ge=1, le=MAX_DAYS, description="Days that are fitted. Later days validate.")
    validation_days: float | None = Field(
        None, ge=1, le=MAX_DAYS, description="Days that validate. Default: the rest of a file; 3 in the daemon."
    )
    supply_c: float | None = Field(
        None, ge=20, le=110, description="Supply temperature, where the log has none. Default: a fitted constant."
    )
    supply_varies: bool = Field(
        False, description="Where the log has no supply temperature: also fit a heating curve and a time switch."
    )
    routine: bool = Field(
        False, description="Also fit gains and ventilation by the hour, for weekdays, Saturdays and days off."
    )
    every_days: float | None = Field(None, ge=1, le=365, description="The daemon recalibrates this often.")
    min_improvement: float = Field(
        0.03, ge=0, le=0.9, description="Share by which a result must predict unseen days better to be adopted."
    )
