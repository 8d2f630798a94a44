"""Brings a database to this release's tables."""

import threading

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from service.core.errors import InputError
from service.core.resources import MIGRATIONS
from service.storage.database import Database

_alembic = threading.Lock()  # it keeps a running migration in module globals


def alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    """All steps or none. Raises InputError for a database of a newer release, and leaves it as it is."""
    with database.reading() as connection:
        found = MigrationContext.configure(connection).get_current_revision()
    newest_first = [script.revision for script in ScriptDirectory(MIGRATIONS).walk_revisions()]
    if found == newest_first[0]:
        return
    if found is not None and found not in newest_first:
        raise InputError(
            f"{database.label}: written by a newer release (schema {found}; this one knows up to {newest_first[0]}); "
            "upgrade hydronic, or restore a backup from before that release"
        )
    with database.writing("") as connection, _alembic:
        command.upgrade(alembic_config(connection), "head")
