import csv

import numpy as np
import openpyxl
import pytest

from service.core.errors import InputError
from service.core.timegrid import STEP
from service.trends.files import rows as table_rows
from service.trends.files.read import read_trend_files
from tests.trends.exports import ROOM, SETPOINT, START, VALVE, moments, ramp, read, site_with, wide

ROWS = [(f"{moment:%d.%m.%Y %H:%M}", room, room + 30) for moment, room in zip(moments(8), ramp(8), strict=True)]
MAPPING = {ROOM: "Büro 2", "supply_c": "Vorlauf"}


def lines(template, rows=ROWS):
    return "".join(template.format(*row) + "\n" for row in rows)


def assert_is_the_table(log):
    assert log.start == START
    assert log.columns[ROOM] == pytest.approx(ramp(8))
    assert log.columns["supply_c"] == pytest.approx(np.add(ramp(8), 30))


SHAPES = {
    "wide": "Zeit;Büro 2;Vorlauf\n" + lines("{0};{1};{2}"),
    "time last": "VORLAUF,  büro 2,Nr,Zeit\n" + lines("{2},{1},7,{0}"),
    "titles and footer": "sep=;\nTrend export\nFrom;01.01.2024 00:00\n\nZeit;Büro 2;Vorlauf\n"
    + lines("{0};{1};{2}")
    + "Mean;99;99\n",
    "a title with a time and a number": "20.01.2024 09:00;2 points\nZeit;Büro 2;Vorlauf\n" + lines("{0};{1};{2}"),
    "several header rows": "Name;Büro 2;Vorlauf\nID;17;18\nUnit;°C;°C\n" + lines("{0};{1};{2}"),
    "units in headings and cells": "Zeit;Büro 2 [°C];Vorlauf (degC)\n" + lines("{0};{1} °C;{2}°C"),
    "a time for each point": "Zeit;Büro 2;Zeit;Vorlauf\n" + lines("{0};{1};{0};{2}"),
    "joined exports": 2 * ("Zeit;Büro 2;Vorlauf\n" + lines("{0};{1};{2}")),
    "long": "Point;Time;Value\n" + lines("Büro 2;{0};{1}\nVorlauf;{0};{2}\nOther;{0};1"),
    "long without a header": lines("{0};Büro 2;{1};°C") + lines("{0};Vorlauf;{2};°C"),
    "long behind other points": "ID;Point;Time;Value\n"
    + 50 * lines("1;Other;{0};1")
    + lines("2;Büro 2;{0};{1}\n3;Vorlauf;{0};{2}"),
    "files named for their points": {"Büro 2.csv": lines("{0};{1}"), "vorlauf.txt": "t\tv\n" + lines("{0}\t{2}")},
    "the point in a title": {
        "a.csv": "Büro 2\nTime;Value;Status\n" + lines("{0};{1};0"),
        "b.csv": "Vorlauf\nTime;Value\n" + lines("{0};{2}"),
    },
    "a file for each period": {
        "a.csv": "Zeit;Büro 2;Vorlauf\n" + lines("{0};{1};{2}", ROWS[3:]),
        "b.csv": "Zeit;Vorlauf;Büro 2\n" + lines("{0};{2};{1}", ROWS[:5]),
    },
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_read_alike(tmp_path, shape):
    assert_is_the_table(read(tmp_path, SHAPES[shape], MAPPING))


def test_columns_by_number_without_a_header(tmp_path):
    assert_is_the_table(read(tmp_path, lines("{0},{1},{2}"), {ROOM: 2, "supply_c": 3}))


@pytest.mark.parametrize("names", [("1017", "1018"), ("2.14 Office", "0.01 Boiler"), ("TT-01-02-03", "TT-01-02-04")])
def test_a_long_table_whose_names_look_like_numbers_or_dates(tmp_path, names):
    text = "id;time;raw\n" + lines("A;{0};{1}\nB;{0};{2}").replace("A", names[0]).replace("B;", f"{names[1]};")
    assert_is_the_table(read(tmp_path, text, {ROOM: names[0], "supply_c": names[1]}))


def test_a_file_for_each_point_in_its_own_format(tmp_path):
    utc_rows = [(f"{START + row * STEP:%F %R}", *values[1:]) for row, values in enumerate(ROWS)]
    files = {"r[2].csv": lines("{0};{1}"), "boiler-jan.csv": lines("{0},{2}", utc_rows), "notes.txt": "not a log"}
    points = {ROOM: {"file": "r[2].csv"}, "supply_c": {"file": "boiler*", "timezone": "UTC"}}
    assert_is_the_table(read(tmp_path, files, points))


def test_a_heading_over_several_columns(tmp_path):
    text = ";Büro;;Kessel\nZeit;Soll;Ist;Ist\n" + lines("{0};21;{1};{2}")
    assert_is_the_table(read(tmp_path, text, {ROOM: "Büro Ist", "supply_c": "Kessel Ist"}))
    with pytest.raises(InputError, match="'Ist' heads the columns 3, 4"):
        read(tmp_path, text, {ROOM: "Ist"})


def test_a_workbook_with_dates_and_times_apart(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Exported by the BMS"])
    sheet = book.create_sheet("Log")
    sheet.append(["Date", "Time", "Büro 2", "Vorlauf"])
    for moment, (_, room, supply) in zip(moments(8), ROWS, strict=True):
        sheet.append([moment.date(), moment.time(), room, supply])
    book.save(tmp_path / "log.xlsx")
    assert_is_the_table(read(tmp_path, {}, MAPPING))


def test_the_site_file_may_name_the_files(tmp_path):
    (tmp_path / "jan.csv").write_text(SHAPES["wide"])
    trends = {"files": [tmp_path / "j*.csv"], "points": {"room-2": {"temperature_c": "Büro 2"}, "supply_c": "Vorlauf"}}
    assert_is_the_table(read_trend_files(site_with(trends=trends)))


@pytest.mark.parametrize("mapping", [{}, MAPPING | {VALVE: {"column": "V2", "unit": "%"}}])
def test_a_trace_needs_no_mapping_and_minds_none(tmp_path, mapping):
    trace = {"scored": [0, 1, 1], ROOM: [20.1, 20.2, 20.4], VALVE: [0, 0.25, 1], SETPOINT: [20, 22.5, 21]}
    log = read(tmp_path, wide(trace).replace(";", ","), mapping, temperature_unit="F")
    assert {point: list(values) for point, values in log.columns.items()} == {
        p: trace[p] for p in (ROOM, VALVE, SETPOINT)
    }


@pytest.mark.parametrize("zone", ["=A;1", "-1.02 (K)", 'Hall, "east"', "2024-01-15"])
def test_a_trace_keeps_any_zone_name(tmp_path, office, zone):
    point = f"{zone}.temperature_c"
    with (tmp_path / "trace.csv").open("w") as file:
        heading = f"'{point}" if zone[0] in "=-" else point
        csv.writer(file).writerows([["time", "scored", heading], [START.isoformat(), 1, 20.5]])
    site = office.model_copy(update={"zones": {zone: office.zones["room-2"]}})
    assert list(read_trend_files(site, [tmp_path]).columns[point]) == [20.5]


def test_the_report_says_what_was_read_and_left(tmp_path):
    log = read(tmp_path, SHAPES["titles and footer"], {ROOM: "Büro 2"})
    assert log.report[0] == (
        "log.csv: 8 rows, utf-8, semicolons, wide, times taken as Europe/Amsterdam. "
        "Dropped for lack of a time: 1, the first at line 14. Not used: Vorlauf."
    )


@pytest.mark.parametrize(
    ("files", "points", "message"),
    [
        (
            {
                "log.csv": "table,_time,_value,_field,sensor_id\n"
                + "".join(f"{n},2024-01-15T08:00:00Z,20.5,temperature,S{n}\n" for n in range(3))
            },
            {},
            r'named like a point \(S0, S1, S2, .* = "S0"',
        ),
        (SHAPES["wide"], {}, r"no column is named like a point \(Büro 2, Vorlauf\).*\[trends.points\]"),
        (SHAPES["wide"], MAPPING | {"supply_c": "Vorlaf"}, "supply_c: 'Vorlaf' is not in .*did you mean 'Vorlauf'"),
        (SHAPES["long"], {ROOM: "Büro2"}, "did you mean 'Büro 2'"),
        (SHAPES["wide"], {ROOM: {"file": "lag.csv"}}, "no file that was given is named 'lag.csv'; did you mean"),
        (SHAPES["wide"], {ROOM: {"file": "log.csv"}}, "2 columns could hold the values"),
        (SHAPES["wide"], {"supply_c": "Vorlauf"}, "no room temperature"),
        ("p;t;min;max\n" + lines("Büro 2;{0};{1};{2}"), {ROOM: "Büro 2"}, "set trends.value_column"),
        ("Zeit,Büro 2\n" + lines("{0},21,5"), {ROOM: "Büro 2"}, "line 2: 3 cells under 2 headings"),
        (SHAPES["wide"] + "Zeit;Vorlauf;Büro 2\n", MAPPING, "line 10: the columns change order"),
        ("Zeit;Büro 2\n", MAPPING, "no column of dates"),
        ({}, MAPPING, "no CSV or xlsx file is there"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_doubts_are_asked_about(tmp_path, files, points, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, files, points)


def test_too_many_samples_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(table_rows, "MAX_CELLS", 20)
    with pytest.raises(InputError, match=r"too many samples.* about 48; split it"):
        read(tmp_path, SHAPES["wide"], MAPPING)


def test_the_measured_flat_reads_from_its_raw_files(shared_data):
    folder = shared_data / "open_smart_home"
    points = {ROOM: {"file": "Kitchen_Temperature.csv"}, SETPOINT: {"file": "Kitchen_SetpointHistory.csv"}}
    log = read_trend_files(site_with(trends={"points": points}), [folder])
    time_s, room_c = np.loadtxt(folder / "Kitchen_Temperature.csv").T
    rows = np.flatnonzero(np.isfinite(log.columns[ROOM]))
    assert log.columns[ROOM][rows] == pytest.approx(np.interp(log.start.timestamp() + 900 * rows, time_s, room_c))
    assert 0.9 < len(rows) / len(log) < 0.98  # its outages stay gaps
    assert np.isfinite(log.columns[SETPOINT][rows]).mean() > 0.99
