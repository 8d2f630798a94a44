"""Stores a fit, and puts it to use only if it predicts unseen days better than the model in use."""

from dataclasses import dataclass
from datetime import datetime

from service.calibration.fit import Fit
from service.calibration.validation import predict, rms
from service.calibration.versions import active_parameters
from service.site.schema import Site
from service.storage import Store

LEAST_UNSEEN_DAYS = 0.95  # a day, but for a few missed readings
LEAST_LOAD = 0.03  # mean heat over the radiators' nominal output


@dataclass(frozen=True)
class AdoptionResult:
    version: int
    better: bool
    adopted: bool
    reason: str


def record(site: Site, store: Store, fit: Fit, now: datetime, origin: str, *, adopt: bool) -> AdoptionResult:
    better, reason = judge(site, store, fit)
    version = store.calibrations.add(fit.calibration.model_dump(mode="json"), now, origin, reason)
    if adopt and better:
        store.calibrations.adopt(version, now, origin, reason)
    return AdoptionResult(version, better, adopt and better, reason)


def judge(site: Site, store: Store, fit: Fit) -> tuple[bool, str]:
    """By the error of forecasts from 15 minutes to 24 hours ahead, which is what the controller relies on."""
    days, new_k = fit.calibration.scores.validation_days, rms(fit.after.forecast_errors_k)
    if days < LEAST_UNSEEN_DAYS or new_k is None:
        return False, f"Not proven: {days:.1f} unseen days have readings, and 1 is needed."
    version, parameters = active_parameters(site, store)
    if version is not None and not _was_heated(fit):
        return False, f"Not proven: these days had too little heating to replace calibration {version}."
    in_use = fit.before if version is None else predict(fit.model.with_parameters(parameters), fit.data, fit.split)
    old_k, margin = rms(in_use.forecast_errors_k) or 0.0, site.calibration.min_improvement
    better = new_k < (1 - margin) * old_k
    rival = "the site file's values" if version is None else f"calibration {version}"
    return better, (
        f"{'Better' if better else f'Not {margin:.0%} better'}: on {days:.1f} unseen days, forecasts up to 24 h ahead "
        f"are off by {new_k:.3f} K (RMS), against {old_k:.3f} K with {rival}."
    )


def _was_heated(fit: Fit) -> bool:
    """A summer's fit may predict summer better, yet it has forgotten what the winter showed of the radiators."""
    split, least_w = fit.split, LEAST_LOAD * fit.model.parameters["radiator_nominal_w"].sum()
    periods = fit.after.heat_w[split.fit : split.validation], fit.after.heat_w[split.validation : split.end]
    return all(heat_w.mean() >= least_w for heat_w in periods)
