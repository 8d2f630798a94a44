from contextlib import closing

import pytest

from tests.daemon.editing import Bacnet, Building, Modbus


@pytest.fixture
def quick_daemon(monkeypatch):
    monkeypatch.setattr("service.daemon.loop.LOOK_AT_CLOCK_S", 0.02)
    monkeypatch.setattr("service.daemon.site_file.SETTLE_S", 0.1)


@pytest.fixture
def on_bacnet(tmp_path, quick_daemon):
    with closing(Bacnet()) as bms:
        yield Building(bms, tmp_path)


@pytest.fixture
def on_modbus(tmp_path, quick_daemon):
    with closing(Modbus()) as bms:
        yield Building(bms, tmp_path)
