import pytest

from service.model.model import Model


@pytest.fixture(scope="module")
def model(office):
    return Model(office)
