from contextlib import ExitStack, closing

import pytest

from service.core.resources import OFFICE
from service.site.load import load_site
from service.storage import open_journal, open_store
from tests.storage.postgres import running_postgres


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    """The --set assignments for a new database of each kind."""
    return [] if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()


@pytest.fixture
def site(database):
    return load_site(OFFICE, database)


@pytest.fixture
def store(site, tmp_path):
    with open_store(site, tmp_path) as store:
        yield store


@pytest.fixture
def start_journal(tmp_path, monkeypatch):
    monkeypatch.setattr("service.storage.journal.RETRY_S", 0.05)
    monkeypatch.setattr("service.storage.database.WAIT_S", 0.2)
    with ExitStack() as stack:
        yield lambda site, data_dir=tmp_path: stack.enter_context(closing(open_journal(site, data_dir)))
