"""The `hydronic` command."""

import importlib
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from service.core.errors import InputError

# Each is a function or a Typer group of that name in the module of that name.
_COMMANDS = (
    "demo",
    "run",
    "init",
    "check",
    "points",
    "notify",
    "simulate",
    "compare",
    "trends",
    "identify",
    "calibrations",
    "backup",
    "restore",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(version("hydronic"))
        raise typer.Exit


def _root(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Model predictive control for radiator heating."""


def build_app(arguments: list[str]) -> typer.Typer:
    """Imports only the command that is asked for, so that it starts quickly."""
    app = typer.Typer(callback=_root, no_args_is_help=True, add_completion=False, rich_markup_mode=None)
    app.pretty_exceptions_enable = False
    for name in [name for name in _COMMANDS if arguments[:1] == [name]] or _COMMANDS:
        command = getattr(importlib.import_module(f"service.cli.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    # The matrices are small: threads in BLAS cost more than they give. Read when NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        build_app(sys.argv[1:])(prog_name="hydronic")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
