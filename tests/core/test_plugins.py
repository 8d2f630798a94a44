import shlex
import sys
from importlib.metadata import EntryPoint

import pytest

from service.core.errors import InputError
from service.core.plugins import how_to_install, load_plugin


def test_a_missing_extra_is_cured_by_a_command_that_needs_no_checkout(monkeypatch):
    def missing(self):
        raise ModuleNotFoundError(name="pymodbus")

    monkeypatch.setattr(EntryPoint, "load", missing)
    with pytest.raises(InputError, match=r"bms\.plant\.adapter: 'modbus' needs the package 'pymodbus'") as raised:
        load_plugin("bms", "modbus", "bms.plant.adapter")
    *command, package = shlex.split(str(raised.value).rpartition("extra: ")[2])
    assert command == [sys.executable, "-m", "pip", "install"]
    assert package.startswith("pymodbus") and "<" in package


def test_an_extra_that_does_not_exist_is_not_advised():
    assert "extra" not in how_to_install("priva")
