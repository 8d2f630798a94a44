"""Statuses, units, meters, keys, time zones and legends, in the shapes that different systems give them."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from service.core.errors import InputError
from service.core.timegrid import STEP
from service.trends.files import rows as table_rows
from tests.trends.exports import ROOM, SETPOINT, START, VALVE, moments, ramp, read

METER = "heat_meter_kwh"
COUNT = 12
RAMP = ramp(COUNT)
FAULTY = (3, 4)


def table(heading, template, start=START, count=COUNT, **columns):
    """`t` is the local time, `u` the same in UTC and `e` a step later; `r` is the room, and `x` that with faults."""
    rows = []
    for n, (moment, room) in enumerate(zip(moments(count, start), ramp(count), strict=True)):
        times = {"t": moment, "u": moment.astimezone(UTC), "e": moment + STEP}
        values = {name: f"{time:%Y-%m-%d %H:%M}" for name, time in times.items()}
        values |= {"m": moment, "r": room, "x": 30 if n in FAULTY else room, "n": n, "h": 40 + n % 3, "k": 100 + n}
        rows.append(template.format(**values, **{name: column[n] for name, column in columns.items()}))
    return "\n".join(filter(None, [heading, *rows])) + "\n"


def marks(good, bad):
    return [bad if n in FAULTY else good for n in range(COUNT)]


def assert_room(log, start=START):
    assert log.start == start
    assert log.columns[ROOM] == pytest.approx(RAMP)


def room_of(tmp_path, text, name="Room", **trends):
    return read(tmp_path, text, {ROOM: name}, **trends)


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("{ok}", "{down,stale}"),
        ("{alarm,unackedAlarm}", "{disabled}"),
        ("{ok}", "{overridden}"),
        ("Reliable", "Unreliable High"),
        ("no-fault-detected", "open-loop"),
        ("Good, non-specific", "Bad_CommunicationError"),
        ("", "Not OK"),
        ("Keine Störung", "Fühlerbruch"),
        ("i.O.", "Außer Betrieb"),
        ("Goed", "Communicatiestoring"),
        ("Bon", "Défaut"),
        ("Válido", "No válido"),
        ("192", "0"),
        ("1000", "0001"),
        ("{F,F,F,F}", "{F,T,F,F}"),
    ],
)
def test_statuses_in_any_system_and_language(tmp_path, good, bad):
    assert_room(room_of(tmp_path, table("Time;Room;Status", "{t};{x};{s}", s=marks(good, bad))))


@pytest.mark.parametrize(
    ("heading", "template"),
    [
        ("Time;Room;Status;Other;Status", "{t};{x};{s};{h};fault"),
        ("Time;Status;Other;Status;Room", "{t};fault;{h};{s};{x}"),
        ("Time;Room;Other;Quality", "{t};{x};{h};{s}"),
        ("Time;Room (°C);Other;Other_Status;Room_Status", "{t};{x};{h};fault;{s}"),
        ("Time;Other;Kwaliteit Other;Room;Kwaliteit Room", "{t};{h};fault;{x};{s}"),
        ("Time;Room;Room state;Other;Boiler status", "{t};{x};{s};{h};fault"),
        (";Other;;Room;\nTime;Value;Status;Value;Status", "{t};{h};fault;{x};{s}"),
        ("Time;Other;Status;Time;Room;Status", "{t};{h};fault;{t};{x};{s}"),
        ("Time;Room;RT status;Other;VL status", "{t};{x};{s};{h};fault"),
        ("Time;Room;Állapot", "{t};{x};{s}"),
        ("Time;Point;Value;State", "{t};Room;{x};{s}"),
        ("Time;Point;Min;Value;OpcQuality", "{t};Room;{h};{x};{s}"),
        ("Time;Room", "{t};{x} °C {{{s}}} @ 10"),
        ("Time;Room;Valid;Other", "{t};{x};{v};{h}"),
        ("Time;Room;Room fault;Other", "{t};{x};{f};{h}"),
        ("Time;Room;Air quality;Pump status", "{t};{r};{h};on"),
    ],
)
def test_a_status_goes_with_its_own_point(tmp_path, heading, template):
    text = table(heading, template, s=marks("ok", "fault"), v=marks("true", "false"), f=marks(0, 1))
    assert_room(room_of(tmp_path, text, "Room Value" if "\n" in heading else "Room"))


@pytest.mark.parametrize("heading", ["Status", "Estado"])
@pytest.mark.parametrize(("good", "bad", "line"), [("OK", "Wartung", 5), ("W", "E", 2), (1, 0, 2), ("ok", "?", 5)])
def test_a_status_that_is_not_known_is_asked_about(tmp_path, good, bad, line, heading):
    text = table(f"Time;Room;{'Status' if good == 1 else heading}", "{t};{x};{s}", s=marks(good, bad))
    with pytest.raises(InputError, match=rf"line {line}: 'Room' has a status that is not known.*good_statuses"):
        room_of(tmp_path, text)
    assert_room(room_of(tmp_path, text, good_statuses=[good]))


def test_a_mark_after_some_numbers_is_a_status(tmp_path):
    text = table("Time;Room", "{t};{x}{s}", s=marks("", " E"))
    with pytest.raises(InputError, match=r"line 5.*not known \('E'\)"):
        room_of(tmp_path, text)
    assert_room(room_of(tmp_path, text, good_statuses=[]))


def test_a_setpoint_that_is_overridden_is_still_the_setpoint(tmp_path):
    text = table("Time;Room;SP;SP status", "{t};{r};{x};{s}", s=marks("ok", "overridden"))
    assert list(read(tmp_path, text, {ROOM: "Room", SETPOINT: "SP"}).columns[SETPOINT][3:5]) == [30, 30]


@pytest.mark.parametrize(("point", "cells"), [("heat_enable", marks("off", "Betrieb")), ("supply_c", ["warm"] * COUNT)])
def test_words_in_the_place_of_values_are_asked_about(tmp_path, point, cells):
    with pytest.raises(InputError, match=r"line \d: 'X' holds words such as"):
        read(tmp_path, table("Time;Room;X", "{t};{r};{s}", s=cells), {ROOM: "Room", point: "X"})


def meter_of(tmp_path, text, name, **entry):
    files = {"room.csv": table("Time;Room", "{t};{r}"), "log.csv": text}
    return read(
        tmp_path, files, {ROOM: {"file": "room.csv"}, METER: {"column": name, "file": "log.csv", **entry}}
    ).columns[METER]


@pytest.mark.parametrize(
    ("heading", "template", "name", "kwh"),
    [
        ("Time;Heat [MMBtu]", "{t};{k}", "Heat", 293.071),
        ("Time;Heat （MWh）", "{t};{k}", "Heat", 1000),
        ("Time;Heat (therms)", "{t};{k}", "Heat", 29.3071),
        ("Time;Wärmemenge in GJ", "{t};{k}", 2, 1000 / 3.6),
        ("Time;MWh Zähler 1", "{t};{k}", 2, 1000),
        ("Time;Heat/MWh", "{t};{k}", 2, 1000),
        ("Time;HeatMWh", "{t};{k}", 2, 1000),
        ("Time;Heat (MWh) total", "{t};{k}", 2, 1000),
        ("Price in EUR/MWh\nTime;Meter X1", "{t};{k}", 2, 1),
        ("Time;Heat (total)", "{t};{k}", 2, 1),
        ("Time;Heat\n;Gcal", "{t};{k}", "Heat", 1163),
        ("Einheit: MWh\nTime;Heat", "{t};{k}", "Heat", 1000),
        ("Meter readings in MWh\nTime;Heat;Flow", "{t};{k};{h}", "Heat", 1000),
        ("Time;Heat;Unit;Flow;Unit", "{t};{k};MWh;{h};m3/h", "Heat", 1000),
        ("Time;Heat;Flow;Flow unit;Heat unit", "{t};{k};{h};m3/h;megawatt-hours", "Heat", 1000),
        ("Time;Unit;Heat;Usage", "{t};MWh;{k};1", "Heat", 1000),
        ("entity_id;state;last_changed", "sensor.heat_mwh;{k};{t}", "sensor.heat_mwh", 1000),
        ("Time;Point;Value", "{t};Heat [MWh];{k}", "Heat", 1000),
        ("P1:;Heat;MWh\nP2:;Flow;m3/h\nTime;P1;P2", "{t};{k};{h}", "Heat", 1000),
    ],
)
def test_a_meters_unit_is_found_wherever_it_stands(tmp_path, heading, template, name, kwh):
    assert meter_of(tmp_path, table(heading, template), name) == pytest.approx(kwh * np.arange(100, 100 + COUNT))


@pytest.mark.parametrize(
    ("heading", "template"),
    [
        ("Time;Heat (MBTU)", "{t};{k}"),
        ("Time;Heat [furlongs]", "{t};{k}"),
        ("Time;Heat (10 kWh)", "{t};{k}"),
        ("Time;Heat kWh x10", "{t};{k}"),
        ("Time;Heat x100 (kWh)", "{t};{k}"),
        ("Time;Heat kW", "{t};{k}"),
        ("Time;Heat BTU/h", "{t};{k}"),
        ("Time;Gas m³", "{t};{k}"),
        ("Time;Heat", "{t};{k} pulses"),
        ("Time;Heat\nUnit;pulses", "{t};{k}"),
        ("Time;Heat;Usage;Unit", "{t};{k};1;pulses"),
    ],
)
def test_a_unit_that_is_not_one_of_energy_is_asked_about(tmp_path, heading, template):
    with pytest.raises(InputError, match=r"log\.csv, .*unit.*trends\.points\.heat_meter_kwh\.scale"):
        meter_of(tmp_path, table(heading, template), 2)
    assert meter_of(tmp_path, table(heading, template), 2, scale=10)[0] == 1000


def test_the_site_file_states_a_meters_unit_and_nothing_is_converted_twice(tmp_path):
    assert meter_of(tmp_path, table("Time;Heat (east)", "{t};{k}"), 2, unit="mwh")[0] == 100_000
    assert meter_of(tmp_path, table("Time;Heat (kBTU)", "{t};{k}"), 2, scale=0.293)[0] == pytest.approx(29.3)
    assert meter_of(tmp_path, table("Time;Heat MWh", "{t};{k}"), 2, scale=1000)[0] == 100_000


def test_a_meters_file_with_no_unit_beside_one_with_a_unit_is_asked_about(tmp_path):
    later = table("Time;Heat", "{t};{k}", START + timedelta(days=1))
    files = {"a.csv": table("Time;Room;Heat (MWh)", "{t};{r};{k}"), "b.csv": later}
    with pytest.raises(InputError, match=r"b\.csv, 'Heat': it states no unit, and .* is in MWh"):
        read(tmp_path, files, {ROOM: "Room", METER: "Heat"})


def test_a_first_row_whose_time_cannot_be_read_is_no_heading(tmp_path):
    log = room_of(tmp_path, table("Time;Room\n2024-01-14 25:00;18", "{t};{r}"))
    assert "Dropped for lack of a time: 1, the first at line 2" in log.report[0]


def test_a_shared_unit_is_not_forced_on_a_room(tmp_path):
    log = read(tmp_path, table("Time;Room;Heat;Unit", "{t};{r};{k};MWh"), {ROOM: "Room", METER: "Heat"})
    assert_room(log)
    assert log.columns[METER][0] == 100_000


USED = [5, 6, 4, 2, 0, 3, 9, 7, 8, 2, 1, 4]
TOTAL = np.cumsum([0, *USED])


@pytest.mark.parametrize(
    ("heading", "template", "entry", "first"),
    [
        ("Time;Heat", "{t};{v}", {"counts": "since-previous"}, 1),
        ("Time;Heat", "{t};{v}", {"counts": "until-next"}, 0),
        ("IntervalStart;IntervalEnd;Heat", "{t};{e};{v}", {}, 0),
        ("Period ending;Heat", "{e};{v}", {}, 0),
        ("Datum;Zeit von;Zeit bis;Heat [kWh]", "{m:%d.%m.%Y;%H:%M};{m:%H:59};{v}", {}, 0),
        ("TYPE;DATE;START TIME;END TIME;Heat;UNITS;COST", "Steam;{m:%F;%R};{m:%H:59};{v};kWh;$0.20", {}, 0),
    ],
)
def test_energy_for_each_interval_is_summed(tmp_path, heading, template, entry, first):
    assert meter_of(tmp_path, table(heading, template, v=USED), "Heat", **entry) == pytest.approx(TOTAL[first:][:COUNT])


@pytest.mark.parametrize(("heading", "values"), [("Heat", USED), ("Heat kWh per hour", [5] * COUNT)])
def test_intervals_with_no_stated_side_are_asked_about(tmp_path, heading, values):
    with pytest.raises(InputError, match=r"no running total; set trends\.points\.heat_meter_kwh\.counts"):
        meter_of(tmp_path, table(f"Time;{heading}", "{t};{v}", v=values), 2)


def test_a_total_that_is_reset_once_is_still_a_total(tmp_path):
    values = [*range(100, 106), *range(6)]
    assert list(meter_of(tmp_path, table("Time;Heat", "{t};{v}", v=values), 2)) == values


def test_a_missing_interval_does_not_count_as_no_heat(tmp_path):
    text = table("Time;Heat", "{t};{v}", v=marks(4, ""))
    assert meter_of(tmp_path, text, 2, counts="until-next") == pytest.approx(4 * np.arange(COUNT))
    total = meter_of(tmp_path, text, 2, counts="until-next", max_gap_s=900)
    assert np.flatnonzero(np.isnan(total)).tolist() == [4]


INFLUX = "#group,false,false,true,true,false,false,true,true\n,result,table,_start,_stop,_time,_value,_field,id"
BOUNDS = "2024-01-01T00:00:00Z,2024-02-01T00:00:00Z"
LATER = "{m:%F %R}:30"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (table(INFLUX, f",,0,{BOUNDS},{{t}},{{h}},hum,S1") + table("", f",,1,{BOUNDS},{{t}},{{r}},temp,S1"), "S1"),
        (table("Time;Device;Kind;Value", f"{{t}};S1;local_temperature;{{r}}\n{LATER};S1;battery;{{h}}"), "S1"),
        (table("Time;Device;Value;Unit", "{t};S1;{r};°C\n{t};S1;{h};%"), "S1"),
        (table("Time;Floor;Room;Value", "{t};First;Hall 1;{r}\n{t};Second;Hall 1;{h}"), "first hall 1"),
        (table("Time;Sensor;Channel;Value", "{t};17;1;{h}\n{t};17;2;{r}\n{t};18;2;{h}"), "17 2"),
        (table("Time;Sensor;Humidity;Temperature", "{t};S1;{h};{r}\n{t};S2;{h};25"), "S1"),
        (table("Time;Sensor;T1;T2", "{t};S1;{h};{r}\n{t};S2;{h};25"), "S1 T2"),
        (table("name,tags,time,mean", 'air,"floor=1,id=S1",{t},{r}\nair,"floor=1,id=S2",{t},{h}'), "S1"),
        (table("Time;Unit;Value", "{t};Flat 1;{r}\n{t};Flat 2;{h}"), "Flat 1"),
        (table("Date / Time,Name Path Reference,Object Name,Object Value", "{t},N:1/A.ZN-T,ZN-T,{r} deg C"), "ZN-T"),
        (table("Time;Point;Value;Event", "{t};Room;{r};{c}", c=["timer", "change"] * COUNT), "Room"),
        (table("Time;Point;Value;Note", "{t};Room;{r};{c}", c=marks("", "temperature")), "Room"),
        (table("Id;Name\n17;Room\n18;Other\n\nId;Time;Value", "17;{t};{r}\n18;{t};{h}"), "Room"),
        (table("# CH1 = Other\n# CH2 = Room\nTime;CH1;CH2", "{t};{h};{r}"), "Room"),
        (table("Point_1:;Other\nPoint_2:;Room\nTime;Point_1;Point_2", "{t};{h};{r}"), "Room"),
        (table("Point_1:;Other\nPoint_2:;Room\nTime;Point 1;Point 2\n-;%;°C", "{t};{h};{r}"), "Room"),
        (table("P1:;VAV;FLOW;5 minutes\nP2:;VAV;TEMP;5 minutes\nTime;P1;P2", "{t};{h};{r}"), "VAV:TEMP"),
        (table("Site / Hall / Room\nDate,Excel Time,Value,Notes", "{t},45306.{n},{r},"), "Room"),
    ],
    ids=lambda value: value[:30],
)
def test_keys_and_legends_pick_one_series(tmp_path, text, name):
    assert_room(room_of(tmp_path, text, name))


@pytest.mark.parametrize(
    ("files", "name", "message"),
    [
        (table("Time;Id;Field;Value", "{t};S1;t1;{r}\n{t};S1;t2;{h}"), "S1", 'each Field.*column = "S1 t1"'),
        (table("Time;Floor;Room;Value", f"{{t}};A;Hall;{{r}}\n{LATER};B;Hall;18.5"), "Hall", '"Hall A"'),
        (table("Time;Point;Value", "{t};{p};{r}", p="AAAAAABBBBBB"), {"file": "log.csv"}, "use one of A, B"),
        (table("Time;Sensor;Temp", "{t};S1;{r}\n{t};S2;{h}"), "Temp", '"Temp S1"'),
        (table("Time;Id;Field;Value", "{t};S1;humidity;{h}\n{t};S2;temperature;{r}"), "S1", "holds only humidity"),
        (table("Room\nTime;Value", "{t};{r}") + table("Hall\nTime;Value", LATER + ";25"), "Room", "line 16: another"),
        (table("Time;Room", "{t};{r}") + table("Time;Hall", "{t};{h}"), "Room", "line 14: the columns change"),
        ({"a.csv": table("t;Room", "{t};{r}"), "b.csv": table("t;Room", LATER + ";19")}, "Room", "different series"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_two_series_are_never_blended(tmp_path, files, name, message):
    with pytest.raises(InputError, match=message):
        room_of(tmp_path, files, name)


def test_each_point_takes_its_own_field_of_one_valve(tmp_path):
    rows = "{t};TRV;local_temperature;{r}\n{t};TRV;occupied_heating_setpoint;21\n{t};TRV;pi_heating_demand;{h}"
    log = read(tmp_path, table("Time;Device;Field;Value", rows), dict.fromkeys((ROOM, SETPOINT, VALVE), "TRV"))
    assert [log.columns[point][1] for point in (ROOM, SETPOINT, VALVE)] == pytest.approx([RAMP[1], 21, 0.41])


@pytest.mark.parametrize(
    ("heading", "template"),
    [
        ("Time zone: UTC\nTime;Room", "{u};{r}"),
        ("Zeitzone;Europe/London\nTime;Room", "{u};{r}"),
        ("Site;Hall;Time Zone:;(UTC+00:00) Dublin, Edinburgh, Lisbon, London\nTime;Room", "{u};{r}"),
        ("# timezone=GMT Standard Time\nTime;Room", "{u};{r}"),
        ("All times are in UTC.\nTime;Room", "{u};{r}"),
        ("Timestamps: UTC\nTime;Room", "{u};{r}"),
        ("UTC offset (h);1\nTime;Room", "{t};{r}"),
        ("Time zone: local\nTime;Room", "{t};{r}"),
        ("Run time in hours\nTime;Room", "{t};{r}"),
        ("Time (Europe/London);Room", "{u};{r}"),
        ("Time (WET);Room", "{u};{r}"),
        ("Zeit (MEZ/MESZ);Room", "{t};{r}"),
        ("TimestampUtc;Room", "{u};{r}"),
        ("Time;Room;Time zone", "{u};{r};UTC"),
        ("Time;Room", "{u} Europe/London;{r}"),
        ("Time;Room", "{u}[Europe/London];{r}"),
        ("Time;Room", "{u} (UTC);{r}"),
        ("Time;Room", "{u}:00Z UTC;{r}"),
        ("Time;Room", "{t}:00 +0100 CET;{r}"),
        ("Time;Room", "{t}:00+01:00\xa0Port-au-Prince;{r}"),
        ("Time;Room", "{m:%a %b %d %Y %T} GMT+0100 (Central European Standard Time);{r}"),
    ],
)
def test_a_stated_time_zone_is_heeded(tmp_path, heading, template):
    assert_room(room_of(tmp_path, table(heading, template)))


def test_open_meteos_offset_outranks_the_name_beside_it(tmp_path):
    titles = "latitude,longitude,utc_offset_seconds,timezone\n52,5,7200,Europe/Berlin\n\ntime,Room"
    assert_room(room_of(tmp_path, table(titles, "{t},{r}")), START - timedelta(hours=1))


@pytest.mark.parametrize(
    ("heading", "start", "message"),
    [
        ("Time zone: Hausuhr\nTime;Room", START, "line 1: the time zone 'Hausuhr' is not known"),
        ("Time (CST);Room", START, "'CST' is not known"),
        ("Zeit (MEZ);Room", datetime(2024, 4, 15, tzinfo=UTC), "not the time on the clock in this season"),
    ],
)
def test_a_time_zone_that_is_not_clear_is_asked_about(tmp_path, heading, start, message):
    text = table(heading, "{t};{r}", start)
    with pytest.raises(InputError, match=rf"{message}.*set trends\.timezone"):
        room_of(tmp_path, text)
    assert_room(room_of(tmp_path, text, timezone="Europe/Amsterdam"), start)


def test_utc_in_a_title_that_may_be_about_something_else_is_mentioned(tmp_path):
    log = room_of(tmp_path, table("Exported on 1 February (UTC)\nTime;Room", "{t};{r}"))
    assert_room(log)
    assert "line 1 mentions UTC" in log.warnings[0]


def test_a_meter_that_never_changes_is_mentioned(tmp_path):
    log = read(tmp_path, table("Time;Room;Usage", "{t};{r};5"), {ROOM: "Room", METER: "Usage"})
    assert "heat_meter_kwh never changes" in log.warnings[0]


def test_the_site_file_overrules_a_stated_zone_aloud(tmp_path):
    log = room_of(tmp_path, table("Time zone: UTC\nTime;Room", "{t};{r}"), timezone="Europe/Amsterdam")
    assert_room(log)
    assert "says that times are in UTC" in log.warnings[0]


@pytest.mark.parametrize(
    ("day", "month"),
    [
        ("15 dic. 2024", 12),
        ("mar, 15 de octubre de 2024", 10),
        ("15-gen-24", 1),
        ("15 out 2024", 10),
        ("15. maj 2024", 5),
        ("15. marraskuuta 2024", 11),
        ("15 paź 2024", 10),
        ("15 janv. 2024", 1),
        ("15. Jän. 2024", 1),
        ("15 Sept 2024", 9),
    ],
)
def test_months_in_other_languages(tmp_path, day, month):
    log = room_of(tmp_path, f"Time;Room\n{day} 1:00:00 p.\xa0m. UTC;20\n{day} 1:15:00 p. m. UTC;20\n")
    assert log.start == datetime(2024, month, 15, 13, tzinfo=UTC)


@pytest.mark.parametrize(("heading", "template"), [("Time;Room", "{t};{r}"), ("Time;Point;Value", "{t};Room;{r}")])
def test_an_oversized_file_is_refused_before_its_times_are_read(tmp_path, monkeypatch, heading, template):
    monkeypatch.setattr(table_rows, "MAX_CELLS", 50)
    monkeypatch.setattr(table_rows.Gathered, "_read_all", lambda self: pytest.fail("the rows were read"))
    with pytest.raises(InputError, match=r"may hold 50 values, and this has about (55|60); split it"):
        room_of(tmp_path, table(heading, template))
