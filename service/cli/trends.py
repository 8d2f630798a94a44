"""`hydronic trends`"""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from service.cli.common import JsonOption, SetOption, SiteArgument, err, out, print_json
from service.cli.output import check_report_path, columns
from service.core.errors import printable
from service.site.load import load_site
from service.trends.files.read import read_trend_files
from service.trends.log import TrendLog
from service.trends.overview import HEADINGS, sparkline, summary_rows, write_overview


def trends(
    site_file: SiteArgument,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE", help="Trend logs or folders. Default: trends.files.", show_default=False),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write an HTML page with full plots.")
    ] = None,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what is read from trend logs, point by point."""
    site = load_site(site_file, assignments or ())
    check_report_path(report)
    log = read_trend_files(site, files or (), needs_rooms=False)
    if report:
        write_overview(report, site, log)
    if as_json:
        points = {
            point: [None if np.isnan(value) else round(value, 6) for value in values.tolist()]
            for point, values in log.columns.items()
        }
        print_json({"start": log.start.isoformat(), "points": points})
    else:
        _show(log, report)
    for warning in log.warnings:
        err.print(f"Warning: {printable(warning)}", soft_wrap=True)


def _show(log: TrendLog, report: Path | None) -> None:
    rows = [(*row, sparkline(values)) for row, values in zip(summary_rows(log), log.columns.values(), strict=True)]
    plots = f"Plots: {report}" if report else "For full plots, add --report trends.html"
    for line in (*columns([(*HEADINGS, "plot"), *rows]), "", *log.report, plots):
        out.print(printable(line), soft_wrap=True)
