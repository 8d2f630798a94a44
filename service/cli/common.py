"""Arguments and output that the commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

DEFAULT_DATA_DIR = Path("hydronic-data")

SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
SetOption = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the site file for this run.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
DataDirOption = Annotated[Path, typer.Option("--data-dir", help="Where the database and the spool are kept.")]
PortOption = Annotated[
    int | None, typer.Option(min=0, max=65_535, help="Port of the page and the API; 0 takes a free one. Default: 8080.")
]

# Users' names stay text: no markup, emoji codes or highlighting.
out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))
