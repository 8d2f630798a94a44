"""The daemon's own recalibration. It runs in a process of its own and shares only the database."""

from datetime import datetime, timedelta
from pathlib import Path

from service.core.timegrid import floor_to_step
from service.site.calibration import CalibrationSettings
from service.site.schema import Site
from service.storage import Store, open_store

ORIGIN = "schedule"
VALIDATION_DAYS = 3.0


def wanted_period(settings: CalibrationSettings) -> timedelta:
    """How far back a fit from the database or from a BMS's history reaches."""
    return timedelta(settings.warm_up_days + settings.fit_days + (settings.validation_days or VALIDATION_DAYS))


def is_due(site: Site, store: Store, now: datetime) -> bool:
    """Once enough is recorded, and `every_days` after the last result or choice: a rollback is not undone at once."""
    every_days, span = site.calibration.every_days, store.span()
    if every_days is None or span is None or now - span[0] < wanted_period(site.calibration):
        return False
    times = [it.time for it in store.calibrations.all()] + [it.time for it in store.calibrations.adoptions()]
    return not times or now - max(times) >= timedelta(every_days)


def recalibrate(site: Site, data_dir: Path, now: datetime) -> str:
    """Fits the latest days and stores the result. Returns why it was adopted or not; raises InputError on poor data."""
    # The daemon imports this module for `is_due`, and has no use for the fit or the report's plotting library.
    from service.calibration.adoption import record
    from service.calibration.fit import calibrate
    from service.calibration.preprocess import preprocess
    from service.calibration.report import report_path, write_report
    from service.trends.from_records import log_from_cycles

    with open_store(site, data_dir) as store:
        log = log_from_cycles(site, store.records(floor_to_step(now) - wanted_period(site.calibration), now))
        fit = calibrate(site, preprocess(site, log))
        outcome = record(site, store, fit, now, ORIGIN, adopt=True)
    write_report(report_path(site, data_dir, outcome.version), fit, outcome, log.report)
    return f"Calibration {outcome.version} was {'' if outcome.adopted else 'not '}adopted. {outcome.reason}"
