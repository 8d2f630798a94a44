"""`hydronic points`."""

import json
from collections.abc import Mapping
from dataclasses import asdict

import typer

from service.cli.common import JsonOption, SetOption, SiteArgument, err, out, print_json
from service.cli.inspection import DEFAULT_WAIT_S, WaitOption, opened
from service.cli.output import columns
from service.ports import OfferedPoint
from service.site.load import load_site


def points(
    site_file: SiteArgument,
    assignments: SetOption = None,
    as_json: JsonOption = False,
    wait_s: WaitOption = DEFAULT_WAIT_S,
) -> None:
    """List the points that the BMS offers, with their addresses as the site file wants them."""
    with opened(load_site(site_file, assignments or ()), wait_s) as inspection:
        offered, failures = inspection.points.offered()
    if as_json:
        listed = {name: [asdict(point) for point in found] for name, found in offered.items()}
        print_json({"points": listed, "not_listed": failures})
    else:
        _show(offered, failures)
    if not offered:
        raise typer.Exit(1)


def _show(offered: Mapping[str, list[OfferedPoint]], failures: Mapping[str, str]) -> None:
    for name, found in offered.items():
        out.print(f"{name} offers {len(found)}", style="bold", soft_wrap=True)
        for line in columns([(point.name, _as_toml(point.address), point.detail) for point in found]):
            out.print(f"  {line}", soft_wrap=True)
    for name, why in failures.items():
        err.print(f"{name} is not listed: {why}", soft_wrap=True)


def _as_toml(address: object) -> str:
    if isinstance(address, Mapping):
        return "{ " + ", ".join(f"{key} = {_as_toml(value)}" for key, value in address.items()) + " }"
    return json.dumps(address, ensure_ascii=not str(address).isprintable())
