from contextlib import closing

import pytest

from service.core.resources import OFFICE
from service.site.load import load_site
from service.storage import database
from service.storage.database import StorageError, connect
from tests.servers import wait_until
from tests.storage.postgres import running_pgbouncer
from tests.storage.samples import at, cycle

SETTINGS = {
    "lock_timeout": "5s",
    "tcp_keepalives_idle": "15",
    "tcp_keepalives_interval": "5",
    "tcp_keepalives_count": "3",
}


@pytest.fixture(scope="module")
def pool_port(postgres):
    with running_pgbouncer(postgres) as port:
        yield port


@pytest.fixture
def pooled(postgres, pool_port):
    return load_site(OFFICE, postgres.new_database(pool_port))


def shown(opened):
    with opened.reading() as connection:
        return {name: connection.exec_driver_sql(f"SHOW {name}").scalar() for name in SETTINGS}


@pytest.mark.parametrize("through_pool", [False, True])
def test_every_session_keeps_the_lock_time_out_and_keepalives(postgres, pool_port, tmp_path, through_pool):
    site = load_site(OFFICE, postgres.new_database(pool_port if through_pool else None))
    for _ in range(2):  # the pool resets a session before it lends it again
        with closing(connect(site.storage, tmp_path)) as opened:
            assert shown(opened) == shown(opened) == SETTINGS


def test_options_in_the_url_win(postgres, tmp_path):
    url, password = postgres.new_database()
    site = load_site(OFFICE, [f"{url}?options=-c%20lock_timeout%3D9s", password])
    with closing(connect(site.storage, tmp_path)) as opened:
        assert shown(opened) == SETTINGS | {"lock_timeout": "9s"}


def test_a_writer_gives_up_on_a_lock_that_is_held(pooled, tmp_path, monkeypatch):
    monkeypatch.setitem(database._SESSION_SETTINGS, "lock_timeout", "50ms")
    with (
        closing(connect(pooled.storage, tmp_path)) as opened,
        opened.writing("site"),
        pytest.raises(StorageError, match="lock timeout"),
        opened.writing("site"),
    ):
        pass


def test_records_are_stored_and_the_site_lock_passes_on(pooled, start_journal, tmp_path):
    first, second = (start_journal(pooled, tmp_path / box) for box in "ab")
    assert (first.claim(), second.claim()) == (True, False)
    first.save_cycle(cycle(0))
    wait_until(lambda: second.store.records(at(0), at(1)))
    first.close()
    wait_until(second.claim)
