"""`hydronic backup`."""

from pathlib import Path
from typing import Annotated

import typer

from service.cli.common import DEFAULT_DATA_DIR, DataDirOption, SetOption, SiteArgument, out
from service.site.load import load_site
from service.storage.backup import back_up


def backup(
    site_file: SiteArgument,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new folder for the backup.", show_default=False)],
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    changes: SetOption = None,
) -> None:
    """Copy a site's records, calibrations and saved state. Safe while the daemon runs."""
    cycles = back_up(load_site(site_file, changes or ()), data_dir, folder)
    out.print(f"Backed up {cycles} cycles to {folder}", soft_wrap=True)
