"""One calibration, from a dataset to its result."""

from dataclasses import dataclass

import numpy as np

from service.identification.calibration import Calibration, Scores
from service.identification.dataset import Dataset, Split, split_days
from service.identification.descent import Progress
from service.identification.ekf_method import EkfMethod
from service.identification.noise import with_best_noise
from service.identification.objective import Objective
from service.identification.two_block import TwoBlockMethod
from service.identification.uncertainty import findings
from service.identification.validation import Prediction, no_change, predict, rms
from service.model.equations import Hydraulics
from service.model.model import Model
from service.site.schema import Site
from service.timegrid import STEPS_PER_DAY

_METHODS: dict[str, type[EkfMethod | TwoBlockMethod]] = {"ekf": EkfMethod, "two-block": TwoBlockMethod}


@dataclass(frozen=True)
class Fit:
    calibration: Calibration
    model: Model  # with the fitted parameters
    data: Dataset  # with the fitted stand-ins
    split: Split
    before: Prediction
    after: Prediction
    no_change: Prediction


def calibrate(
    site: Site, data: Dataset, progress: Progress = lambda _: None, hydraulics: Hydraulics = "network"
) -> Fit:
    """By the method and over the days that `site.calibration` names."""
    split = split_days(data, site.calibration)
    objective = Objective(Model(site, hydraulics=hydraulics), data, split)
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


def _scores(site: Site, before: Prediction, after: Prediction, unchanged: Prediction) -> Scores:
    read = np.isfinite(np.vstack([after.fit_errors_k, after.unseen_errors_k])).sum(axis=0)
    return Scores(
        rmse_fit_k=rms(after.fit_errors_k) or 0.0,
        validation_days=np.isfinite(after.unseen_errors_k).any(axis=1).sum() / STEPS_PER_DAY,
        before=before.errors(),
        after=after.errors(),
        no_change=unchanged.errors(),
        zones={name: after.errors(index) for index, name in enumerate(site.zones) if read[index]},
    )
