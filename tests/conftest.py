import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from service.core.resources import OFFICE
from service.site.load import load_site
from tests.public_data import ABSENT, DATA

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def office():
    return load_site(OFFICE)


@pytest.fixture(scope="session")
def shared_data():
    """Other people's data, which the repository does not carry."""
    if not DATA.is_dir():
        pytest.skip(ABSENT)
    return DATA
