"""Stored calibrations: which one is in use, the parameters that it gives, and rolling back."""

import math
from datetime import datetime
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from service.calibration.result import Calibration
from service.core.errors import InputError
from service.model.parameters import Parameters, nominal_parameters
from service.site.schema import Site
from service.storage import Store, StoredCalibration, open_store

ROLLED_BACK = "rolled back"


def calibration_of(stored: StoredCalibration) -> Calibration:
    try:
        return Calibration.model_validate(stored.body)
    except ValidationError:
        raise InputError(
            f"calibration {stored.version} is damaged, or was made by a later release; "
            "upgrade, or choose another with `hydronic calibrations adopt`"
        ) from None


def active_calibration(store: Store) -> Calibration | None:
    stored = store.calibrations.active()
    return None if stored is None else calibration_of(stored)


def outdated_labels(site: Site, calibration: Calibration) -> list[str]:
    """The fitted parameters that the site file has since changed or removed."""
    nominal = nominal_parameters(site)
    now = dict(zip(nominal.labels, nominal.values, strict=True))
    fitted = calibration.parameters.items()
    return [label for label, (then, _) in fitted if not math.isclose(now.get(label, math.nan), then, rel_tol=1e-6)]


def calibrated_parameters(site: Site, calibration: Calibration | None) -> Parameters:
    """An edit of the site file is newer knowledge than the fit: what it changed or added keeps the file's value."""
    parameters = nominal_parameters(site)
    if calibration is None:
        return parameters
    outdated = set(outdated_labels(site, calibration))
    fitted = {label: value for label, (_, value) in calibration.parameters.items() if label not in outdated}
    return parameters.with_values(np.array([*map(fitted.get, parameters.labels, parameters.values)]))


def active_parameters(site: Site, store: Store) -> tuple[int | None, Parameters]:
    """The version in use, which is None for the site file's own values, and its parameters."""
    stored = store.calibrations.active()
    if stored is None:
        return None, nominal_parameters(site)
    return stored.version, calibrated_parameters(site, calibration_of(stored))


def parameters_from(site: Site, data_dir: Path) -> Parameters:
    """Of the calibration in use in a data folder, for a command that was asked to use one."""
    with open_store(site, data_dir, create=False) as store:
        version, parameters = active_parameters(site, store)
    if version is None:
        raise InputError(f"{data_dir}: no calibration is adopted for this site; see `hydronic calibrations list`")
    return parameters


def roll_back(store: Store, now: datetime, who: str) -> int | None:
    """Undoes the last adoption that still stands, and returns the version that is then in use."""
    standing: list[int | None] = [None]
    for adoption in store.calibrations.adoptions():
        if adoption.reason == ROLLED_BACK:
            standing = standing[:-1] or [None]
        elif adoption.version != standing[-1]:
            standing.append(adoption.version)
    if len(standing) == 1:
        raise InputError("there is no adoption to undo: the site file's own values are in use")
    store.calibrations.adopt(standing[-2], now, who, ROLLED_BACK)
    return standing[-2]
