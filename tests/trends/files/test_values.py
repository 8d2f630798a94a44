import numpy as np
import pytest

from service.core.errors import InputError
from tests.trends.exports import ROOM, VALVE, ramp, read, wide

LUX = "room-2.brightness_lux"


def column(tmp_path, point, heading, cells, entry=None, **trends):
    text = wide({"room": range(18, 19 + len(cells)), heading: [*cells, cells[-1]]})
    log = read(tmp_path, text, {ROOM: "room", point: {"column": 3, **(entry or {})}}, **trends)
    return log.columns[point][: len(cells)]


@pytest.mark.parametrize(
    ("point", "heading", "cells", "entry", "expected"),
    [
        ("outdoor_c", "OAT (°F)", [32, 50], None, None),  # beside rooms with no unit, which can only be in °C
        ("outdoor_c", "OAT", ["32 °F", "50degF"], None, None),
        ("outdoor_c", "OAT", [32, 50], {"unit": "F"}, None),
        ("outdoor_c", "outdoor_temp_f", [32, 50], None, None),
        ("outdoor_c", "OAT wing F", [0, 10], None, None),
        ("outdoor_c", "OAT", ["273,15", "283,150"], None, None),
        ("outdoor_c", "OAT", [0, 100], {"scale": 0.1}, None),
        (VALVE, "V [%]", [0, 1], None, [0, 0.01]),
        (VALVE, "V", ["0 %", "5,5 %"], None, [0, 0.055]),
        (VALVE, "V", [0, 1, 85, 101], None, [0, 0.01, 0.85, 1]),
        (VALVE, "V", [0, 2, 10], {"scale": 0.1}, [0, 0.2, 1]),
        (VALVE, "V", ["Closed", 40, "OPEN"], None, [0, 0.4, 1]),
        ("heat_enable", "Pump", ["Ein", "aus", "TRUE"], None, [1, 0, 1]),
        ("heat_meter_kwh", "Heat (MWh)", ["1.041,5", "1.042"], None, [1_041_500, 1_042_000]),
        (LUX, "Light", ["1.250", "1.250,0"], None, [1250, 1250]),
    ],
)
def test_units(tmp_path, point, heading, cells, entry, expected):
    assert column(tmp_path, point, heading, cells, entry) == pytest.approx(expected or [0, 10], abs=1e-9)


def test_fahrenheit_is_asked_about_once_for_all(tmp_path):
    text = wide({"RT": [68, 69.8], "OAT": [41, 50]})
    points = {ROOM: "RT", "outdoor_c": "OAT"}
    with pytest.raises(InputError, match=r"'RT': 100% of the values.*trends\.temperature_unit"):
        read(tmp_path, text, points)
    with pytest.raises(InputError, match=r"'OAT': it states no unit, and other temperatures are in °F"):
        read(tmp_path, text.replace("RT", "RT °F"), points)
    assert read(tmp_path, text, points, temperature_unit="°F").columns["outdoor_c"] == pytest.approx([5, 10])


@pytest.mark.parametrize(
    ("point", "heading", "cells", "entry", "message"),
    [
        (VALVE, "V", [0, 2, 4, 7, 10], None, "0-10 V"),
        (VALVE, "V", [0, 64, 128, 200, 255], None, "scale"),
        ("outdoor_c", "OAT (°C)", [5, 6], {"unit": "F"}, "the file says °C"),
        ("outdoor_c", "OAT", ["5 °C", "43 °F"], None, "mixes the units"),
        ("outdoor_c", "Humidity [%]", [40, 45], None, "its unit is not °C"),
        (LUX, "Light", ["1,250", "980"], None, "line 2: '1,250' could be 1.25 or 1250; set trends.decimal_mark"),
    ],
)
def test_doubtful_units_are_asked_about(tmp_path, point, heading, cells, entry, message):
    with pytest.raises(InputError, match=message):
        column(tmp_path, point, heading, cells, entry)


def test_text_fault_codes_and_spikes_are_dropped_and_counted(tmp_path):
    cells = ramp(12)
    cells[2], cells[4], cells[6], cells[8], cells[9] = "#N/A", -999, 160, 0, "25 {fault}"
    log = read(tmp_path, wide({ROOM: cells}))
    assert log.columns[ROOM] == pytest.approx(ramp(12))
    assert "Dropped 2 with text or a bad status for a value, 3 outside 0 to 45" in log.report[-1]


def test_a_status_column_is_heeded(tmp_path):
    log = read(tmp_path, wide({ROOM: [20, 30, 21], "Status": ["{ok}", "{down}", "no-fault-detected"]}))
    assert list(log.columns[ROOM]) == [20, 20.5, 21]


def test_an_empty_column_is_a_gap(tmp_path):
    assert np.isnan(read(tmp_path, wide({VALVE: [None] * 4, ROOM: ramp(4)})).columns[VALVE]).all()
