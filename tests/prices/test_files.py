from datetime import UTC, timedelta

import numpy as np
import openpyxl
import pytest

from service.core.errors import InputError
from service.core.timegrid import STEP
from service.prices.files import read
from service.prices.files.units import units_in
from service.prices.steps import step_at
from service.site.tariffs import PriceFormat
from tests.prices.market import AMSTERDAM, HOUR, clean_file, local

START = local(2024, 2, 1)
PER_MWH = [81.5, -3.25, 0, 120.75, 64]


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", zone=AMSTERDAM, **settings):
        path = tmp_path / "prices.csv"
        path.write_text(text, encoding)
        return read.read_prices(path, PriceFormat(**settings), zone, "tariffs.power")

    return load


def table(header, row, start=START, per_mwh=PER_MWH):
    """`row` may use the local times `t` and `end`, and the price as `p`, with a comma as `c`, or in cents as `ct`."""
    times = [(start + number * HOUR).astimezone(AMSTERDAM) for number in range(len(per_mwh) + 1)]
    rows = [
        row.format(t=time, end=end, p=price, c=str(price).replace(".", ","), ct=price / 10, kwh=price / 1000)
        for time, end, price in zip(times, times[1:], per_mwh, strict=False)
    ]
    return "\n".join([header, *rows, ""])


def assert_hourly(prices, start=START, per_mwh=PER_MWH):
    assert prices.first == step_at(start)
    assert prices.per_kwh == pytest.approx(np.repeat(per_mwh, 4) / 1000)


ENTSOE_OLD = (
    '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|NL"',
    '"{t:%d.%m.%Y %R} - {end:%d.%m.%Y %R}","{p}","EUR"',
)
ENTSOE = (
    "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),Intraday Price (EUR/MWh)",
    "{t:%d/%m/%Y %T (%Z)} - {end:%d/%m/%Y %T (%Z)},BZN|DE-LU,Sequence 1,{p},,\n"
    "{t:%d/%m/%Y %T (%Z)} - {end:%d/%m/%Y %T (%Z)},BZN|DE-LU,Sequence 2,7,,",
)
ENERGY_CHARTS = (
    'Datum (MEZ),Last,Day Ahead Auktion (NL)\n,Leistung (MW),"Preis (EUR/MWh, EUR/tCO2)"',
    "{t:%FT%R%z},9000,{p}",
)
SMARD = ("Datum von;Datum bis;Niederlande [€/MWh] Originalauflösungen", "{t:%d.%m.%Y %R};{end:%d.%m.%Y %R};{c}")
LAYOUTS = [
    ENTSOE_OLD,
    ENTSOE,
    ENERGY_CHARTS,
    SMARD,
    ("Start date;End date;Netherlands [€/MWh]", "{t:%b %d, %Y %I:%M %p};{end:%b %d, %Y %I:%M %p};{p}"),
    ("Datum;Anfang;Ende;Niederlande [€/MWh]", "{t:%d.%m.%Y};{t:%R};{end:%R};{c}"),
    ("Date;Hours;Volume (MWh);Price (ct/kWh)", "{t:%F};{t:%R}-{end:%R};900;{ct}"),
    ("Dynamic tariff in EUR per kWh\n\ntime\tprice", "{t:%F %R}\t€ {kwh}"),
    ("time;price;unit", "{t:%F %R};{c};EUR/MWh"),
    ("time;price", "{t:%F %R};{ct} ct/kWh"),
]


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout[0][:25])
@pytest.mark.parametrize("start", [START, local(2024, 3, 31), local(2024, 10, 27)], ids=["winter", "spring", "autumn"])
def test_a_download_reads_like_a_clean_file(load, layout, start):
    assert_hourly(load(table(*layout, start)), start)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_is_read(load, encoding):
    assert_hourly(load(table(*SMARD), encoding))


def test_a_workbook_is_read_from_the_named_sheet(tmp_path):
    workbook, path = openpyxl.Workbook(), tmp_path / "prices.xlsx"
    for name, scale in (("BE", 2), ("NL", 1)):
        sheet = workbook.create_sheet(name)
        sheet.append(["Time (UTC)", "€/MWh"])
        for number, price in enumerate(PER_MWH):
            sheet.append([(START + number * HOUR).replace(tzinfo=None), scale * price])
    workbook.save(path)
    with pytest.raises(InputError, match=r"name it with tariffs.power.format.worksheet"):
        read.read_prices(path, PriceFormat(), AMSTERDAM, "tariffs.power")
    assert_hourly(read.read_prices(path, PriceFormat(worksheet="NL"), AMSTERDAM, "tariffs.power"))


def test_the_zone_of_the_heading_wins_over_the_sites(load):
    assert_hourly(load(table(*ENTSOE_OLD), zone=UTC))
    assert_hourly(load(clean_file(START, PER_MWH).replace("Z", "").replace("start_utc", "HourUTC")))


def test_an_empty_row_for_the_hour_that_is_skipped_does_no_harm(load):
    text = table(*ENTSOE_OLD, local(2024, 3, 31))
    text = text.replace('\n"31.03.2024 03:00', '\n"31.03.2024 02:00 - 31.03.2024 03:00","",""\n"31.03.2024 03:00')
    assert_hourly(load(text), local(2024, 3, 31))


def test_order_overlap_and_footers_make_no_difference(load):
    header, *rows = clean_file(START, PER_MWH).splitlines()
    assert_hourly(load("\n".join([header, *rows[::-1], header, *rows[2:], "Mean,52.6"])))


def test_hours_may_turn_into_quarters_and_back(load):
    parts = [(START, [1, 2], HOUR), (START + 2 * HOUR, [3, 4, 5, 6], STEP), (START + 3 * HOUR, [7, 8], HOUR)]
    prices = load("".join(clean_file(*part) for part in parts))
    assert 1000 * prices.per_kwh == pytest.approx([1] * 4 + [2] * 4 + [3, 4, 5, 6] + [7] * 4 + [8] * 4)


def test_a_gap_stays_a_gap(load):
    quarters = load(clean_file(START, [5, 5, 5, 5, 5, "-", "", "n/e", 5, 5], STEP))
    assert np.flatnonzero(np.isnan(quarters.per_kwh)).tolist() == [5, 6, 7]
    assert len(quarters.per_kwh) == 10
    hours = load(clean_file(START, [5, 5, "", 5, 5]))
    assert np.flatnonzero(np.isnan(hours.per_kwh)).tolist() == [8, 9, 10, 11]


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        (table("time,price", "{t:%F %R},{p}"), "unit", "per-mwh"),
        (table("time;Belgien [€/MWh];Niederlande [€/MWh]", "{t:%F %R};1;{c}"), "price_column", "niederlande"),
        (table("time,EUR/MWh", "{t:%d/%m/%Y %R},{p}"), "date_order", "day-first"),
        (table("made,valid,EUR/MWh", "2024-01-31 13:00,{t:%F %R},{p}"), "time_column", "valid"),
        (table("time,EUR/MWh", "{t:%Y %j %Hh},{p}"), "time_format", "%Y %j %Hh"),
    ],
)
def test_an_ambiguity_names_the_key_that_settles_it(load, text, key, value):
    with pytest.raises(InputError, match=rf"^tariffs.power.file: .*tariffs.power.format.{key}"):
        load(text)
    assert_hourly(load(text, **{key: value}))


def test_utc_that_does_not_say_so_shows_at_a_clock_change(load):
    start = local(2024, 3, 31)
    text = clean_file(start, PER_MWH).replace("Z", "").replace("start_utc", "time")
    with pytest.raises(InputError, match=r"the file runs straight through.*tariffs.power.format.timezone"):
        load(text)
    assert_hourly(load(text, timezone="UTC"), start)


def test_a_comma_before_three_digits_is_asked_about(load):
    text = table("time;EUR/MWh", "{t:%F %R};{p},500", per_mwh=[81, 64])
    with pytest.raises(InputError, match=r"tariffs.power.format.decimal_mark"):
        load(text)
    assert_hourly(load(text, decimal_mark=","), per_mwh=[81.5, 64.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("time,EUR/kWh", "{t:%F %R},{p}"), "64 per kWh, which is unlikely"),
        (table("time,EUR/MWh", "{t:%F %R},{kwh}"), "which is unlikely"),
        (table("time,EUR/MWh", "{t:%F %R},{c}"), "line 2: 3 cells under 2 headings"),
        (table("end_utc,EUR/MWh", "{t:%F %R},{p}"), "when each price ends"),
        (table("time,EUR/MWh", "{t:%F %R},{ct} ct/kWh"), "marked both"),
        (clean_file(START, [1, "free", 3]), "line 3: 'free' is not a price"),
        (clean_file(START, [1, 1e30, 3]), "line 3: .* cannot be a price"),
        (clean_file(START, [1, 2, 3, 4]).replace("2024-02-01T01:00:00Z", "later"), "line 4: 'later' is not a time"),
        (clean_file(START, [1, 2, 3]) + clean_file(START, [4]), "line 6: the same time as row 2"),
        (clean_file(START, [1, 2, 3]) + "start_utc,ct_per_kwh\n", "line 5: the headings change"),
        (clean_file(START, [1, 2, 3], timedelta(minutes=10)), "line 3: the time is not on a quarter hour"),
        (clean_file(START, [1, 2, 3], 24 * HOUR), "over an hour apart"),
        (clean_file(START, [1, 2, 3, 4]) + "2124-01-01T00:00:00Z,5", "over 25 years"),
        (clean_file(START, ["-", "-"]), "holds no prices"),
        ("", "empty"),
    ],
)
def test_what_would_be_misread_is_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_a_stated_unit_may_confirm_the_heading_but_not_contradict_it(load):
    text = table("time,HUF/kWh", "{t:%F %R},{p}")
    assert load(text, unit="per-kwh").per_kwh[0] == 81.5
    with pytest.raises(InputError, match="correct one of the two"):
        load(text, unit="per-mwh")


def test_a_file_beyond_the_limit_is_refused(load, monkeypatch):
    monkeypatch.setattr(read, "MAX_ROWS", 5)
    assert_hourly(load(clean_file(START, PER_MWH)))
    with pytest.raises(InputError, match="more than 5 rows"):
        load(clean_file(START, [*PER_MWH, 1]))


@pytest.mark.parametrize(
    ("unit", "headings"),
    [
        ("per-mwh", ["eur_per_mwh", "EUR / MWh", "PriceEurPerMWh", "price_2024_mwh", "Preis 2024 [€/MWh]"]),
        ("per-kwh", ["price_per_kwh", "€/kWh", "Prijs (EUR/kWh)", "PRICE KWH", "Spotpreis je kWh"]),
        ("cents-per-kwh", ["ct/kWh", "c€/kWh", "Eurocent per kWh", "öre/kWh", "p/kWh", "price_cents_kwh", "€ct/kWh"]),
        (None, ["price", "EUR", "Volume (MWh)", "Verbrauch [kWh]", "EUR per 100 kWh", "CO2 (g/kWh)"]),
    ],
)
def test_units_are_read_from_headings(unit, headings):
    assert {text: units_in(text) for text in headings} == {text: {unit} - {None} for text in headings}
