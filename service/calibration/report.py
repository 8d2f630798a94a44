"""The calibration's HTML report."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np
from plotly.graph_objects import Figure

from service.calibration.adoption import AdoptionResult
from service.calibration.fit import Fit
from service.calibration.result import Errors, ParameterEstimate
from service.calibration.validation import LEAD_STEPS, rms
from service.core.timegrid import STEP_S, STEPS_PER_HOUR
from service.reporting.html import COLOURS, HtmlDocument, label
from service.site.schema import Site
from service.storage import site_folder

ERROR_HEADINGS = ("Open loop", "Worst", "4 h ahead", "24 h ahead")
_BEFORE, _AFTER, _GREY = COLOURS[1], COLOURS[0], "#8a93a0"


def report_path(site: Site, data_dir: Path, version: int) -> Path:
    return site_folder(site, data_dir) / f"calibration-{version}.html"


def kelvin(value: float | None) -> str:
    return "–" if value is None else f"{value:.3f} K"


def error_cells(errors: Errors) -> list[str]:
    return [*map(kelvin, (errors.rmse_k, errors.worst_k, errors.rmse_4h_k, errors.rmse_24h_k))]


def summary_rows(fit: Fit, without_hydraulics: Fit | None = None) -> list[list[str]]:
    scores = fit.calibration.scores
    rows = {"Calibrated": scores.after, "Site file": scores.before, "No change": scores.no_change}
    if without_hydraulics:
        rows["Calibrated without hydraulic interaction"] = without_hydraulics.calibration.scores.after
    return [[name, *error_cells(errors)] for name, errors in rows.items()]


def write_report(
    path: Path, fit: Fit, outcome: AdoptionResult, reading: Sequence[str], without_hydraulics: Fit | None = None
) -> None:
    site, calibration = fit.model.site, fit.calibration
    report = HtmlDocument(f"{site.site.name}: calibration {outcome.version}")
    start, fitted, unseen, end = (
        f"{fit.data.time(row).astimezone(site.site.tz):%Y-%m-%d %H:%M}"
        for row in (0, fit.split.fit, fit.split.validation, fit.split.end)
    )
    report.paragraph(
        f"Method {calibration.method}. Warm-up from {start}, fitted from {fitted} to {unseen}, where the open-loop "
        f"error is {kelvin(calibration.scores.rmse_fit_k)} (RMS). The last day used ends at {end}."
    )
    report.paragraph(outcome.reason)
    if calibration.scores.validation_days:
        _unseen_days(report, fit, without_hydraulics)
    report.heading("Measured and modelled")
    report.paragraph("The model runs free through the fitted days, and afresh through the unseen days (shaded).")
    for index, name in enumerate(site.zones):
        if name in calibration.scores.zones:
            report.figure(_zone_figure(fit, index, name), 280)
    _parameters(report, calibration.findings)
    report.heading("What was read")
    report.bullets([*calibration.notes, *reading])
    report.write(path)


def _unseen_days(report: HtmlDocument, fit: Fit, without_hydraulics: Fit | None) -> None:
    report.heading(f"Errors on {fit.calibration.scores.validation_days:.1f} days that the fit did not see")
    report.paragraph(
        "Root mean squares over all rooms, and the worst single error in open loop. In open loop the model gets no "
        "reading after the first day begins. Forecasts start every hour from the filter's estimate. Both are given "
        "the real setpoints, supply and weather. “No change” forecasts that each room stays as it is."
    )
    report.table(["Model", *ERROR_HEADINGS], summary_rows(fit, without_hydraulics))
    report.figure(_lead_figure(fit))
    zones, rivals = fit.calibration.scores.zones, {"Open loop, site file": fit.before}
    if without_hydraulics:
        rivals["Open loop, without hydraulic interaction"] = without_hydraulics.after
    rows = [
        [name, *error_cells(zones[name]), *(kelvin(rms(it.unseen_errors_k[:, index])) for it in rivals.values())]
        for index, name in enumerate(fit.model.site.zones)
        if name in zones
    ]
    report.table(["Zone", *ERROR_HEADINGS, *rivals], rows)


def _lead_figure(fit: Fit) -> Figure:
    figure, leads = Figure(), np.arange(1, LEAD_STEPS + 1)
    lines = {"calibrated": (fit.after, _AFTER), "site file": (fit.before, _BEFORE), "no change": (fit.no_change, _GREY)}
    for name, (prediction, colour) in lines.items():
        figure.add_scatter(
            x=leads / STEPS_PER_HOUR, y=[*map(prediction.rmse_ahead_k, leads.tolist())], name=name, line_color=colour
        )
    figure.update_layout(title="Error by lead time", xaxis_title="hours ahead", yaxis_title="RMSE, K")
    return figure.update_yaxes(rangemode="tozero")


def _zone_figure(fit: Fit, zone: int, name: str) -> Figure:
    offset = fit.model.site.site.tz.utcoffset(fit.data.start.replace(tzinfo=None)) or timedelta()

    def local(row: int) -> str:
        """At the offset of the log's start throughout, as an axis cannot repeat an hour."""
        return f"{fit.data.time(row) + offset:%Y-%m-%d %H:%M}"

    figure = Figure()
    lines = {
        "measured": (fit.data.temperature_c, "black"),
        "site file": (fit.before.open_loop_c, _BEFORE),
        "calibrated": (fit.after.open_loop_c, _AFTER),
    }
    for title, (values_c, colour) in lines.items():
        shown_c = values_c[: fit.split.end + 1, zone].astype(np.float32)
        figure.add_scatter(x0=local(0), dx=1000 * STEP_S, y=shown_c, name=title, line={"color": colour, "width": 1.2})
    figure.add_vrect(local(fit.split.validation), local(fit.split.end), fillcolor=_GREY, opacity=0.15, line_width=0)
    return figure.update_layout(title=label(name), xaxis_type="date", yaxis_title="°C", hovermode="x unified")


def _parameters(report: HtmlDocument, findings: Sequence[ParameterEstimate]) -> None:
    parts = {
        "well": ("Well determined parameters", "The data fix these to within 10 %, if the model's form is right."),
        "roughly": ("Roughly determined parameters", "The data at least halved the uncertainty of these."),
        "not": (
            "Parameters that the data could not determine",
            "These rest mostly on the site file, or trade off against each other. Do not read them as measurements. "
            "Colder days, moving setpoints, valve positions and a heat meter all help.",
        ),
    }
    for grade, (title, text) in parts.items():
        chosen = [finding for finding in findings if finding.determination == grade]
        report.heading(f"{title} ({len(chosen)})")
        report.paragraph(text)
        report.table(["Parameter", "Change", "95 % interval", ""], map(_finding_cells, chosen))


def _finding_cells(it: ParameterEstimate) -> list[str]:
    note = "at its bound: check the site file" if it.at_bound else ""
    if it.unit:
        before, after, low, high = (f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}" for value in _values(it))
        return [it.name, f"{before} → {after} {it.unit}", f"{low} to {high}", note]
    return [it.name, f"× {it.after:.2f}", f"{it.low:.2f} to {it.high:.2f}", note]


def _values(it: ParameterEstimate) -> list[float]:
    return [round(value, 3) + 0.0 for value in (it.before, it.after, it.low, it.high)]
