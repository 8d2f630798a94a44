import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import pytest
from hypothesis import settings

from service.shipped import OFFICE
from service.site.load import load_site

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def office():
    return load_site(OFFICE)


@pytest.fixture(scope="session")
def shared_data():
    """Other people's data, which the repository does not carry."""
    folder = Path(os.environ.get("HYDRONIC_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; set HYDRONIC_DATA to their folder")
    return folder
