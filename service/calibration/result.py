"""The result of a fit, in the form in which it is stored."""

from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict

from service.site.calibration import Method

WELL_WITHIN = 0.1


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Errors(_Record):
    """Of room temperatures on the days that the fit did not see; None where no reading could be compared."""

    rmse_k: float | None = None  # open loop
    worst_k: float | None = None
    rmse_4h_k: float | None = None
    rmse_24h_k: float | None = None


class ValidationErrors(_Record):
    rmse_fit_k: float  # open loop, on the fitted days
    validation_days: float = 0
    before: Errors = Errors()  # the site file's values
    after: Errors = Errors()
    no_change: Errors = Errors()  # the forecast that each room stays as it is
    zones: dict[str, Errors] = {}  # after, for each zone with readings


class ParameterEstimate(_Record):
    """One fitted quantity: a factor on the site file's values, or a value of its own where `unit` is given."""

    name: str
    unit: str = ""
    before: float
    after: float
    low: float  # of the 95 % interval
    high: float
    determined: bool  # the data at least halved the prior's spread
    at_bound: bool = False

    @property
    def determination(self) -> Literal["well", "roughly", "not"]:
        tight = max(self.after - self.low, self.high - self.after) <= WELL_WITHIN * abs(self.after)
        return "not" if not self.determined else "well" if tight else "roughly"


class Calibration(_Record):
    format: Literal[1] = 1
    method: Method
    start: AwareDatetime  # of the warm-up
    fit_end: AwareDatetime
    end: AwareDatetime  # of the validation
    parameters: dict[str, tuple[float, float]]  # label -> the site file's value at the time, and the fitted one
    findings: list[ParameterEstimate]
    scores: ValidationErrors
    notes: list[str] = []  # what was missing from the data and what stood in for it
