from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect

from service.core.errors import InputError
from service.storage import Store, open_journal, open_store
from service.storage.migrate import migrate
from service.storage.tables import metadata


def test_the_migrations_build_the_tables_that_the_code_uses(store):
    with store.reading() as rows:
        assert compare_metadata(MigrationContext.configure(rows.connection), metadata) == []
        for name, table in metadata.tables.items():  # Alembic does not compare these
            key = inspect(rows.connection).get_pk_constraint(name)["constrained_columns"]
            assert key == [column.name for column in table.primary_key]


def test_a_database_of_a_newer_release_is_refused(store, site, tmp_path):
    with store.writing() as rows:
        rows.connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(InputError, match=r"newer release.*upgrade hydronic"):
        open_journal(site, tmp_path)
    with pytest.raises(InputError, match="newer release"), open_store(site, tmp_path):
        pass


def test_a_migration_that_fails_leaves_nothing_behind(site, tmp_path, monkeypatch):
    monkeypatch.setattr("alembic.op.create_index", lambda *_, **__: 1 / 0)
    with closing(Store(site, tmp_path)) as store:
        with pytest.raises(ZeroDivisionError):
            migrate(store.database)
        assert inspect(store.database.engine).get_table_names() == []


def test_sites_that_start_together_migrate_once(site, tmp_path):
    def start(_):
        with open_store(site, tmp_path) as store:
            return store.span()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(start, range(4))) == [None] * 4
