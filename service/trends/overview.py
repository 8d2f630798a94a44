"""What was read, for a person to check: a table and plots."""

from datetime import datetime
from pathlib import Path

import numpy as np
from plotly.graph_objects import Figure

from service.core.errors import printable
from service.core.timegrid import STEP, STEP_S
from service.core.types import Array
from service.reporting.html import COLOURS, HtmlDocument, label
from service.site.schema import Site
from service.trends.log import TrendLog
from service.trends.units import quantity_of

HEADINGS = ("point", "read from", "unit there", "range", "covers")
SPARKLINE_WIDTH = 24
MAX_PLOTTED = 4000  # values of one point
_BARS = "▁▂▃▄▅▆▇█"


def summary_rows(log: TrendLog) -> list[tuple[str, ...]]:
    return [
        (point, _origin(log, point), _unit(log, point), _range(log, point), _coverage(log, point))
        for point in log.columns
    ]


def _origin(log: TrendLog, point: str) -> str:
    first, *others = log.provenance[point].origins
    return printable(first) + f" and {len(others)} more" * bool(others)


def _unit(log: TrendLog, point: str) -> str:
    return ", ".join(log.provenance[point].units) or f"{quantity_of(point).units[0]} (assumed)"


def _our_unit(point: str) -> str:
    return "" if quantity_of(point).is_fraction else quantity_of(point).units[0]


def _range(log: TrendLog, point: str) -> str:
    known = log.columns[point][np.isfinite(log.columns[point])]
    if not len(known):
        return "no value"
    low, high = (f"{round(value, 2) + 0:.10g}" for value in (known.min(), known.max()))
    return f"{low} to {high} {_our_unit(point)}".strip()


def _coverage(log: TrendLog, point: str) -> str:
    return f"{int(100 * np.isfinite(log.columns[point]).mean())} %"


def sparkline(values: Array) -> str:
    """From the lowest value to the highest, with a dot where there is none."""
    parts = [part[np.isfinite(part)] for part in np.array_split(values, min(SPARKLINE_WIDTH, len(values)))]
    means = [float(part.mean()) if len(part) else None for part in parts]
    known = np.concatenate(parts).tolist() or [0.0]
    low, span = min(known), max(max(known) - min(known), 1e-9)
    return "".join("·" if mean is None else _BARS[round((len(_BARS) - 1) * (mean - low) / span)] for mean in means)


def write_overview(path: Path, site: Site, log: TrendLog) -> None:
    report = HtmlDocument(f"{site.site.name}: trend logs")
    if log.warnings:
        report.heading("Warnings")
        report.bullets(log.warnings)
    report.table([heading.capitalize() for heading in HEADINGS], summary_rows(log))
    report.heading("On the quarter-hour grid")
    start = log.start.astimezone(site.site.tz)
    report.paragraph(f"Times are in {start:%Z} throughout. A break in a line is a gap. Drag to zoom in.")
    for point, values in log.columns.items():
        report.figure(_figure(point, values, start.replace(tzinfo=None)), 220)
    report.heading("What was read and dropped")
    report.bullets(log.report)
    report.write(path)


def _figure(point: str, values: Array, start: datetime) -> Figure:
    stride = -(-len(values) // MAX_PLOTTED)
    if stride > 1:  # the lowest and the highest of each stretch, so that no spike is lost
        padded = np.append(values, np.full(-len(values) % (2 * stride), np.nan)).reshape(-1, 2 * stride)
        shown = np.column_stack([np.fmin.reduce(padded, axis=1), np.fmax.reduce(padded, axis=1)]).ravel()
    else:
        shown = values
    figure, placed = Figure(), {"x0": start.isoformat(), "dx": 1000 * STEP_S * stride, "name": "", "showlegend": False}
    known = np.pad(np.isfinite(shown), 1)
    figure.add_scatter(y=shown, mode="lines", **placed)
    if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():  # a line needs two
        figure.add_scatter(
            y=np.where(alone, shown, np.nan), mode="markers", marker={"color": COLOURS[0], "size": 4}, **placed
        )
    figure.update_xaxes(type="date", range=[start, start + max(len(values) - 1, 1) * STEP])
    figure.update_yaxes(title=_our_unit(point) or "0 to 1", exponentformat="none")
    return figure.update_layout(title=label(point))
