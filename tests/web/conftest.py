import pytest
from playwright.sync_api import sync_playwright

from tests.servers import require
from tests.web.serving import OPERATOR, bearer, client_of, day_in_control


@pytest.fixture(scope="session")
def api(tmp_path_factory):
    """With a day of history. Shared, so for reading only."""
    with client_of(*day_in_control()[:2], tmp_path_factory.mktemp("api")) as client:
        yield client


@pytest.fixture
def empty(office, tmp_path):
    with client_of(office, [], tmp_path) as client:
        yield client


@pytest.fixture
def operator(empty):
    empty.headers.update(bearer(OPERATOR))
    return empty


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=require("chromium")) as browser:
        yield browser
