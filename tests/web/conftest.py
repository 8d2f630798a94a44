import pytest

from tests.web.serving import client_of, day_in_control


@pytest.fixture(scope="session")
def api(tmp_path_factory):
    """With a day of history. Shared, so for reading only."""
    with client_of(*day_in_control()[:2], tmp_path_factory.mktemp("api")) as client:
        yield client


@pytest.fixture
def empty(office, tmp_path):
    with client_of(office, [], tmp_path) as client:
        yield client
