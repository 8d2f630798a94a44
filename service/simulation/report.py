"""The comparison as one HTML file."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from plotly.graph_objects import Figure, Scatter
from plotly.subplots import make_subplots

from service.core.timegrid import STEP
from service.reporting.html import COLOURS, HtmlDocument, label
from service.simulation.closed_loop import WARM_UP_DAYS, Run
from service.simulation.comparison import Comparison, comparison_table
from service.simulation.scores import heated_zones, misses_k, score, score_rows

_MOST_ZONES = 8
_PREDICTED_STEPS = 16
_BAND = "rgba(0, 158, 115, 0.13)"
_GREY = "#7a8594"


def write_report(runs: Sequence[Run], plant: str, comparison: Comparison | None, path: Path) -> None:
    site, records = runs[0].site, runs[0].scored
    times = _local(runs[0], [record.time for record in records])
    report = HtmlDocument(f"{site.site.name}: controllers compared")
    report.paragraph(
        f"Simulated on the {plant} plant from {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}, after {WARM_UP_DAYS} days "
        f"under the heating curve. Weather: {runs[0].weather_label}. Times are local. Violation adds up, over every "
        "quarter hour and scored zone, how far the true temperature lay outside the band."
    )
    report.table(["", *(run.controller for run in runs)], score_rows([score(run) for run in runs]))
    if comparison:
        report.heading(f"What {comparison.controller} saves")
        report.table(*comparison_table(comparison))
        for note in comparison.notes:
            report.paragraph(note)
    report.heading("Supply and weather")
    report.figure(_supply(runs, times), 300 + 260 * len(site.plant_room.circuits))
    for run in runs:
        zones = _shown_zones(run)
        report.heading(run.controller)
        if len(zones) < len(heated_zones(run)):
            report.paragraph(f"These are the {len(zones)} zones with most violation.")
        report.figure(_zones(run, zones, times), 170 * (len(zones) + 2))
    report.write(path)


def _local(run: Run, times: Sequence[datetime]) -> list[datetime]:
    return [time.astimezone(run.site.site.tz).replace(tzinfo=None) for time in times]


def _line(times: Sequence[Any], values: Sequence[float | None], name: str, colour: str, **more: Any) -> Scatter:
    line = {"color": colour, "width": 1.4, **more.pop("line", {})}
    rounded = [None if value is None else round(value, 3) for value in values]
    return Scatter(x=times, y=rounded, name=label(name), legendgroup=name, mode="lines", line=line, **more)


def _supply(runs: Sequence[Run], times: list[datetime]) -> Figure:
    site, records = runs[0].site, runs[0].scored
    circuits = site.plant_room.circuits
    context: dict[str, Sequence[float | None]] = {
        "Outdoors, °C": [record.readings.get("outdoor_c") for record in records],
        "Global sun, W/m²": [record.elapsed.ghi_w_m2 if record.elapsed else None for record in records],
    }
    for name, per_kwh in runs[0].price_per_kwh.items():
        if np.ptp(per_kwh):
            context[f"Price of {label(name)}, for each kWh"] = per_kwh.tolist()
    titles = [f"Supply setpoint{f' of {label(each.name)}' if each.prefix else ''}, °C" for each in circuits] + list(
        context
    )
    heights = [3] * len(circuits) + [1] * len(context)
    figure = make_subplots(
        len(titles),
        1,
        shared_xaxes=True,
        subplot_titles=titles,
        row_heights=heights,
        vertical_spacing=0.24 / len(titles),
    )
    for run, colour in zip(runs, COLOURS, strict=False):
        for index in range(len(circuits)):
            supply_c = [record.circuits[index].supply_setpoint_c for record in run.scored]
            figure.add_trace(
                _line(times, supply_c, run.controller, colour, line={"shape": "hv"}, showlegend=not index), index + 1, 1
            )
    for row, (title, values) in enumerate(context.items(), len(circuits) + 1):
        figure.add_trace(_line(times, values, title, _GREY, showlegend=False), row, 1)
    return figure


def _shown_zones(run: Run) -> list[str]:
    zones = heated_zones(run)
    total_k = np.sum(misses_k(run, zones), axis=(0, 1))
    return [zones[index] for index in sorted((-total_k).argsort()[:_MOST_ZONES])]


def _zones(run: Run, zones: list[str], times: list[datetime]) -> Figure:
    titles = [*(f"{label(zone)}, °C" for zone in zones), "Valve opening", "Flow as the controller estimates it, kg/s"]
    figure = make_subplots(
        len(titles), 1, shared_xaxes=True, subplot_titles=titles, vertical_spacing=0.25 / len(titles)
    )
    for row, zone in enumerate(zones, 1):
        colour, seen = COLOURS[(row - 1) % len(COLOURS)], [record.zones[zone] for record in run.scored]
        edge = {"line": {"shape": "hv", "width": 0}, "hoverinfo": "skip"}
        figure.add_trace(_line(times, [z.low_c for z in seen], "band", _BAND, showlegend=False, **edge), row, 1)
        filled = {"fill": "tonexty", "fillcolor": _BAND, "showlegend": row == 1}
        figure.add_trace(_line(times, [z.high_c for z in seen], "band", _BAND, **filled, **edge), row, 1)
        true_c = [truth.temperature_c[zone] for truth in run.truths[run.warm_up : -1]]
        figure.add_trace(_line(times, true_c, zone, colour), row, 1)
        figure.add_trace(_predictions(run, zone, showlegend=row == 1), row, 1)
        opening = [z.opening if z.valve is None else z.valve for z in seen]
        figure.add_trace(_line(times, opening, zone, colour, showlegend=False), len(zones) + 1, 1)
        figure.add_trace(_line(times, [z.flow_kg_s for z in seen], zone, colour, showlegend=False), len(zones) + 2, 1)
    return figure.update_xaxes(range=[times[0], times[-1]])


def _predictions(run: Run, zone: str, showlegend: bool) -> Scatter:
    """The first hours of a sample of plans, as one broken line."""
    times: list[datetime | None] = []
    values: list[float | None] = []
    for plan in run.plans:
        planned_c = plan.zones[zone].temperature_c[:_PREDICTED_STEPS]
        times += [*_local(run, [plan.start + step * STEP for step in range(len(planned_c))]), None]
        values += [*planned_c, None]
    return _line(times, values, "predicted", "#1c2430", line={"dash": "dot", "width": 1}, showlegend=showlegend)
