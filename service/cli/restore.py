"""`hydronic restore`."""

from pathlib import Path
from typing import Annotated

import typer

from service.cli.common import DEFAULT_DATA_DIR, DataDirOption, SetOption, SiteArgument, out
from service.site.load import load_site
from service.storage.backup import restore_from


def restore(
    site_file: SiteArgument,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="What `backup` made.", show_default=False)],
    data_dir: DataDirOption = DEFAULT_DATA_DIR,
    changes: SetOption = None,
) -> None:
    """Load a backup into a database, SQLite or PostgreSQL, that does not have the site yet."""
    cycles = restore_from(load_site(site_file, changes or ()), folder, data_dir)
    out.print(f"Restored {cycles} cycles from {folder}", soft_wrap=True)
