"""Tables and reports that several commands put out."""

from collections.abc import Sequence
from pathlib import Path

from service.core.errors import InputError


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Aligned and never cut or wrapped, so that a line can be copied or searched."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def check_report_path(report: Path | None) -> None:
    if report is not None and (report.suffix.lower() not in (".html", ".htm") or report.is_dir()):
        raise InputError(f"--report {report}: name a file that ends in .html")
