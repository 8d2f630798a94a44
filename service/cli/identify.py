"""`hydronic identify`"""

import time
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.table import Table

from service.bms.factory import open_client
from service.calibration.adoption import AdoptionResult, record
from service.calibration.dataset import split_days
from service.calibration.fit import Fit, calibrate
from service.calibration.preprocess import preprocess
from service.calibration.report import ERROR_HEADINGS, report_path, summary_rows, write_report
from service.calibration.scheduled import wanted_period
from service.cli.common import (
    DEFAULT_DATA_DIR,
    DataDirOption,
    JsonOption,
    SetOption,
    SiteArgument,
    err,
    out,
    print_json,
)
from service.cli.output import check_report_path
from service.core.clocks import SystemClock
from service.core.errors import InputError
from service.core.timegrid import STEP, STEPS_PER_DAY, floor_to_step, local_midnight, steps_between
from service.site.calibration import CalibrationSettings
from service.site.load import load_site
from service.site.schema import Site
from service.site.section import parse_section
from service.storage import open_store
from service.trends.files.read import read_trend_files
from service.trends.from_records import log_from_cycles, log_from_history
from service.trends.log import TrendLog


def identify(
    site_file: SiteArgument,
    data: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A trend log, a trace or a folder. Default: trends.files, or the database."),
    ] = None,
    history: Annotated[bool, typer.Option("--history", help="Fetch the logs that the BMS keeps.")] = False,
    method: Annotated[str | None, typer.Option(metavar="ekf|two-block", help="Default: ekf.")] = None,
    weather: Annotated[Path | None, typer.Option(metavar="FILE", help="A KNMI or EPW file for those days.")] = None,
    start: Annotated[
        str | None, typer.Option(metavar="DATE", help="The warm-up begins at this local midnight.")
    ] = None,
    warm_up_days: Annotated[float | None, typer.Option(metavar="N", help="Default: 4.")] = None,
    fit_days: Annotated[float | None, typer.Option(metavar="N", help="Default: 5. Later days validate.")] = None,
    compare_hydraulics: Annotated[
        bool, typer.Option("--compare-hydraulics", help="Also fit a model without hydraulic interaction.")
    ] = False,
    adopt: Annotated[bool, typer.Option("--adopt", help="Use the result if it predicts unseen days better.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The HTML report. Default: in --data-dir.")
    ] = None,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Calibrate the building's model from its logs."""
    began = time.monotonic()
    flags = {"method": method, "start": start, "warm_up_days": warm_up_days, "fit_days": fit_days}
    site = _with_flags(load_site(site_file, assignments or ()), flags)
    check_report_path(report)
    log = _read_log(site, data or [], history, data_dir)
    reading = [*log.report, *(f"Warning: {text}" for text in log.warnings)]
    _tell(*reading)
    dataset = preprocess(site, _wanted_days(site, log), weather)
    _tell(*dataset.notes)
    split_days(dataset, site.calibration)  # before anything is created
    with open_store(site, data_dir) as store:
        fit = calibrate(site, dataset, _tell)
        outcome = record(site, store, fit, datetime.now(UTC), "identify", adopt=adopt)
    rival = (
        calibrate(site, dataset, lambda text: _tell(f"nominal flows, {text}"), "nominal")
        if compare_hydraulics
        else None
    )
    report = report or report_path(site, data_dir, outcome.version)
    write_report(report, fit, outcome, reading, rival)
    if as_json:
        print_json(_result(fit, outcome, rival) | {"report": str(report), "seconds": time.monotonic() - began})
    else:
        _print(fit, outcome, rival, report)


def _with_flags(site: Site, flags: dict[str, Any]) -> Site:
    settings = site.calibration.model_dump(exclude_unset=True)
    for key, value in flags.items():
        if value is not None:
            settings[key] = value
            try:
                site = site.model_copy(update={"calibration": parse_section(CalibrationSettings, settings)})
            except InputError as error:
                raise InputError(f"--{key.replace('_', '-')}{str(error).removeprefix(key)}") from None
    return site


def _tell(*lines: str) -> None:
    for line in lines:
        err.print(line, soft_wrap=True)


def _read_log(site: Site, files: list[Path], history: bool, data_dir: Path) -> TrendLog:
    if history and files:
        raise InputError("--history and --data name two sources; give one")
    if history and site.is_simulated:
        raise InputError("--history: the site names no BMS; add a [bms] table, or give logs with --data")
    if history:
        clock = SystemClock()
        with open_client(site, clock) as points:
            samples, failures = points.history(*_period(site, clock.now()))
        _tell(*(f"bms.{name}: {reason}" for name, reason in failures.items()))
        return log_from_history(site, samples)
    if files or site.trends.files:
        return read_trend_files(site, files)
    try:
        with open_store(site, data_dir, create=False) as store:
            span = store.span()
            return log_from_cycles(site, store.records(*_period(site, span[1] + STEP)) if span else ())
    except InputError as error:
        raise InputError(
            str(error) if "--data" in str(error).split() else f"{error}, or give logs with --data"
        ) from None


def _period(site: Site, latest: datetime) -> tuple[datetime, datetime]:
    settings = site.calibration
    start = local_midnight(settings.start, site.site.tz) if settings.start else None
    return start or floor_to_step(latest) - wanted_period(settings) - STEP, latest


def _wanted_days(site: Site, log: TrendLog) -> TrendLog:
    settings, first = site.calibration, 0
    if settings.start is not None:
        first = steps_between(log.start, local_midnight(settings.start, site.site.tz))
        if not -STEPS_PER_DAY < first < len(log) - 1:
            days = (_local_date(site, log.start + row * STEP) for row in (0, len(log) - 1))
            raise InputError(f"--start {settings.start}: give a date inside the log, {' to '.join(map(str, days))}")
    log = log[max(first, 0) :]
    return log if settings.validation_days is None else log[: wanted_period(settings) // STEP + 1]


def _local_date(site: Site, moment: datetime) -> date:
    return moment.astimezone(site.site.tz).date()


def _result(fit: Fit, outcome: AdoptionResult, rival: Fit | None) -> dict[str, Any]:
    scores = fit.calibration.scores
    result = {
        "rmse_before_k": scores.before.rmse_k,
        "rmse_fit_k": scores.rmse_fit_k,
        "rmse_validation_k": scores.after.rmse_k,
        "rmse_4h_k": scores.after.rmse_4h_k,
        "rmse_24h_k": scores.after.rmse_24h_k,
        "worst_k": scores.after.worst_k,
        "no_change_4h_k": scores.no_change.rmse_4h_k,
        "no_change_24h_k": scores.no_change.rmse_24h_k,
        "validation_days": scores.validation_days,
        "method": fit.calibration.method,
        "version": outcome.version,
        "adopted": outcome.adopted,
        "reason": outcome.reason,
        "notes": fit.calibration.notes,
    }
    return result | ({"rmse_without_hydraulics_k": rival.calibration.scores.after.rmse_k} if rival else {})


def _print(fit: Fit, outcome: AdoptionResult, rival: Fit | None, report: Path) -> None:
    scores, findings = fit.calibration.scores, fit.calibration.findings
    if scores.validation_days:
        table = Table(f"{scores.validation_days:.1f} unseen days", *ERROR_HEADINGS, box=None)
        for row in summary_rows(fit, rival):
            table.add_row(*row)
        out.print(table)
    use = f"To use it: hydronic calibrations adopt SITE {outcome.version}"
    for line in (
        f"On the fitted days the open-loop error is {scores.rmse_fit_k:.3f} K (RMS).",
        f"The data determined {sum(it.determined for it in findings)} of {len(findings)} parameters.",
        *(f"At its bound, so check the site file: {it.name}" for it in findings if it.at_bound),
        outcome.reason,
        f"Stored as calibration {outcome.version}{', and adopted.' if outcome.adopted else f', not adopted. {use}'}",
        f"Report: {report}",
    ):
        out.print(line, soft_wrap=True)
