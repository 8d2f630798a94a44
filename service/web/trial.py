"""Routes for the trial that measures the saving. Starting and stopping one go in the audit log."""

from typing import Literal

from fastapi import APIRouter, Depends, HTTPException
from pydantic import BaseModel, Field

from service.records.trial import Rival, Trial
from service.runtime.trial import TrialRequest
from service.trial.summary import TrialSummary, summarise_trial
from service.web.access import Daemon, operator
from service.web.actions import Audited, Body
from service.web.errors import documented

router = APIRouter(tags=["Trial"])
changes = APIRouter(tags=["Trial"], dependencies=[Depends(operator)], responses=documented(400, 403, 409, 413))

_RIVALS: tuple[Rival, ...] = ("bms", "curve")


class NewTrial(Body):
    """None of this can be changed once the trial has started."""

    rival: Rival = Field(description="The BMS's own program, or the heating curve.")
    energy: Literal["bought", "heat"] | None = Field(
        None, description="Which meters to read. Default: those of what is bought, or failing that the heat meter."
    )
    margin: float = Field(
        TrialRequest.margin,
        ge=0.005,
        le=0.1,
        strict=True,
        description="It ends once its interval reaches no further from the saving: 0.03 is 3 percentage points.",
    )
    longest_weeks: int = Field(
        TrialRequest.longest_weeks, ge=12, le=52, strict=True, description="Or after so many weeks of heating."
    )


class Trials(BaseModel):
    items: list[TrialSummary] = Field(description="The last ten, newest first. Only the first may be running.")
    why_not: dict[Rival, str | None] = Field(description="Why a trial against each rival would be refused now.")
    problem: str | None = Field(description="What is wrong with the trial or its record.")


def _summary(daemon: Daemon, trial: Trial) -> TrialSummary:
    return summarise_trial(trial, daemon.runtime.clock.now(), daemon.runtime.site.site.tz)


@router.get("/trials", summary="The running trial, and the results of earlier ones")
def trials(daemon: Daemon) -> Trials:
    runner = daemon.runtime.trial
    items = [_summary(daemon, trial) for trial in runner.trials]
    return Trials(items=items, why_not={rival: runner.why_not(rival) for rival in _RIVALS}, problem=runner.problem)


@changes.post("/trials", status_code=201, summary="Start a trial")
def start_trial(daemon: Daemon, audited: Audited, new: NewTrial) -> TrialSummary:
    with audited("start-trial", **new.model_dump(exclude_none=True)) as detail:
        trial = daemon.runtime.trial.start(TrialRequest(**new.model_dump()))
        detail |= {"meters": list(trial.design.meters), "seed": trial.design.seed}
    return _summary(daemon, trial)


@changes.post("/trials/stop", summary="Stop the running trial for good", responses=documented(404))
def stop_trial(daemon: Daemon, audited: Audited) -> TrialSummary:
    with audited("stop-trial"):
        if (trial := daemon.runtime.trial.stop()) is None:
            raise HTTPException(404, "no trial is running; it may have ended")
    return _summary(daemon, trial)
