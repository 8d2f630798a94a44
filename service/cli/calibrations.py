"""`hydronic calibrations`"""

import getpass
from datetime import UTC, datetime
from typing import Annotated, Any

import typer

from service.calibration.versions import calibration_of, outdated_labels, roll_back
from service.cli.common import DEFAULT_DATA_DIR, DataDirOption, JsonOption, SetOption, SiteArgument, out, print_json
from service.core.errors import InputError
from service.site.load import load_site
from service.site.schema import Site
from service.storage import StoredCalibration, open_store

calibrations = typer.Typer(help="List, adopt and roll back calibrations.", no_args_is_help=True, rich_markup_mode=None)


@calibrations.command("list")
def list_versions(
    site_file: SiteArgument,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show every stored calibration, and which one is in use."""
    site = load_site(site_file, assignments or ())
    with open_store(site, data_dir, create=False) as store:
        items, adoptions = [_item(site, it) for it in store.calibrations.all()], store.calibrations.adoptions()
    active = adoptions[-1].version if adoptions else None
    if as_json:
        history = [vars(it) | {"time": it.time.isoformat()} for it in adoptions]
        print_json({"active": active, "items": items, "adoptions": history})
        return
    for item in items:
        out.print(_describe(site, item, item["version"] == active), soft_wrap=True)
    for it in adoptions:
        out.print(f"{_local(site, it.time)}  {it.who} chose {_name(it.version)}: {it.reason}", soft_wrap=True)
    out.print(f"In use: {_name(active)}.")


@calibrations.command()
def adopt(
    site_file: SiteArgument,
    version: Annotated[int, typer.Argument(help="As listed; 0 for the site file's own values.", show_default=False)],
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Use a calibration. A running daemon follows without a restart."""
    site = load_site(site_file, assignments or ())
    with open_store(site, data_dir, create=False) as store:
        if stored := store.calibrations.get(version):
            calibration_of(stored)  # one that cannot be read is refused
        store.calibrations.adopt(version or None, datetime.now(UTC), _user(), "adopted by hand")
    _print_active(version or None, as_json)


@calibrations.command()
def rollback(
    site_file: SiteArgument,
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Go back to what was in use before the last adoption. Repeat it to go further back."""
    with open_store(load_site(site_file, assignments or ()), data_dir, create=False) as store:
        _print_active(roll_back(store, datetime.now(UTC), _user()), as_json)


def _item(site: Site, stored: StoredCalibration) -> dict[str, Any]:
    item = {
        "version": stored.version,
        "time": stored.time.isoformat(),
        "origin": stored.origin,
        "reason": stored.reason,
    }
    try:
        calibration = calibration_of(stored)
    except InputError as error:
        return item | {"problem": str(error)}
    return item | {
        "method": calibration.method,
        "start": calibration.start.isoformat(),
        "end": calibration.end.isoformat(),
        "rmse_validation_k": calibration.scores.after.rmse_k,
        "rmse_4h_k": calibration.scores.after.rmse_4h_k,
        "outdated_parameters": outdated_labels(site, calibration),
    }


def _describe(site: Site, item: dict[str, Any], active: bool) -> str:
    made, *data = (_local(site, datetime.fromisoformat(item[key])) for key in ("time", "start", "end") if key in item)
    lines = [f"{'*' if active else ' '} {item['version']}  made {made} by {item['origin']}"]
    if "problem" in item:
        lines.append(item["problem"])
    else:
        lines += [f"Method {item['method']}, on data from {' to '.join(data)}.", item["reason"]]
    if outdated := item.get("outdated_parameters"):
        lines.append(
            f"The site file has since changed {len(outdated)} of its parameters; those take the file's values."
        )
    return "\n     ".join(lines)


def _print_active(version: int | None, as_json: bool) -> None:
    if as_json:
        print_json({"active": version})
    else:
        out.print(f"In use: {_name(version)}.")


def _name(version: int | None) -> str:
    return "the site file's values" if version is None else f"calibration {version}"


def _local(site: Site, moment: datetime) -> str:
    return f"{moment.astimezone(site.site.tz):%Y-%m-%d %H:%M}"


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "command line"
