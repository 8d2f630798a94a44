"""One calibration, from a dataset to its result."""

from dataclasses import dataclass

import numpy as np

from service.calibration.cost import FitCost
from service.calibration.dataset import Dataset, Split, split_days
from service.calibration.filter_tuning import with_best_noise
from service.calibration.levenberg_marquardt import Progress
from service.calibration.methods.ekf import EkfMethod
from service.calibration.methods.two_block import TwoBlockMethod
from service.calibration.result import Calibration, ValidationErrors
from service.calibration.uncertainty import findings
from service.calibration.validation import Hindcast, no_change, predict, rms
from service.core.timegrid import STEPS_PER_DAY
from service.model.equations import Hydraulics
from service.model.model import Model
from service.site.schema import Site

_METHODS: dict[str, type[EkfMethod | TwoBlockMethod]] = {"ekf": EkfMethod, "two-block": TwoBlockMethod}


@dataclass(frozen=True)
class Fit:
    calibration: Calibration
    model: Model  # with the fitted parameters
    data: Dataset  # with the fitted stand-ins
    split: Split
    before: Hindcast
    after: Hindcast
    no_change: Hindcast


def calibrate(
    site: Site, data: Dataset, progress: Progress = lambda _: None, hydraulics: Hydraulics = "network"
) -> Fit:
    """By the method and over the days that `site.calibration` names."""
    split = split_days(data, site.calibration)
    objective = FitCost(Model(site, hydraulics=hydraulics), data, split)
    trial = _METHODS[site.calibration.method](objective, progress).fit()
    model, completed = objective.at(trial.point)
    progress("tuning the filter")
    model = with_best_noise(model, completed, split)
    progress("predicting the unseen days")
    predictions = predict(objective.model, data, split), predict(model, completed, split), no_change(data, split)
    nominal, fitted = objective.model.parameters, model.parameters
    changed = np.flatnonzero(nominal.values != fitted.values)
    calibration = Calibration(
        method=site.calibration.method,
        start=data.start,
        fit_end=data.time(split.validation),
        end=data.time(split.end),
        parameters={nominal.labels[i]: (nominal.values[i], fitted.values[i]) for i in changed},
        findings=findings(objective, trial),
        scores=_scores(site, *predictions),
        notes=list(data.notes),
    )
    return Fit(calibration, model, completed, split, *predictions)


def _scores(site: Site, before: Hindcast, after: Hindcast, unchanged: Hindcast) -> ValidationErrors:
    read = np.isfinite(np.vstack([after.fit_errors_k, after.unseen_errors_k])).sum(axis=0)
    return ValidationErrors(
        rmse_fit_k=rms(after.fit_errors_k) or 0.0,
        validation_days=np.isfinite(after.unseen_errors_k).any(axis=1).sum() / STEPS_PER_DAY,
        before=before.errors(),
        after=after.errors(),
        no_change=unchanged.errors(),
        zones={name: after.errors(index) for index, name in enumerate(site.zones) if read[index]},
    )
