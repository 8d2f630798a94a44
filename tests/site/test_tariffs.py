from pathlib import Path

import pytest

from service.core.errors import InputError
from service.site.bidding_zones import EIC_CODES
from service.site.section import parse_section
from service.site.tariffs import PriceFormat, PricePeriod, Tariff

TOKEN = {"env": "ENTSOE_TOKEN"}
CHARTS = {"source": "energy-charts", "bidding_zone": "NL"}


def tariff(**keys):
    return parse_section(Tariff, keys, "tariffs.power", Path("/site"))


def period(days, start, end, price=0.2):
    return {"days": days, "from": start, "to": end, "price_per_kwh": price}


def test_an_empty_tariff_and_charges_alone_state_no_price():
    assert not Tariff().states_price
    assert not tariff(peak_per_kw=12, co2_kg_per_kwh=0.2).states_price


@pytest.mark.parametrize(
    "keys",
    [
        {"price_per_kwh": 0},
        {"file": "nl_2023.csv", "surcharge_per_kwh": 0.05},
        {"periods": [period("mon-sun", "07:00", "23:00"), period("mon-sun", "23:00", "07:00")]},
        {"source": "entso-e", "bidding_zone": "10Y1001A1001A59C", "token": TOKEN},
        CHARTS | {"factor": 25, "price_per_kwh": 6},
        {"price_per_kwh": 0.7, "factor": 100},
        {"price_per_kwh": 28, "factor": 0.01},
    ],
)
def test_each_kind_states_a_price_and_survives_being_dumped(keys):
    assert tariff(**keys).states_price
    assert tariff(**tariff(**keys).model_dump(by_alias=True)) == tariff(**keys)


def test_a_path_starts_at_the_site_file_and_a_zone_gets_its_usual_spelling():
    assert tariff(file="prices.csv").file == Path("/site/prices.csv")
    assert tariff(**CHARTS | {"bidding_zone": "de_lu"}).bidding_zone == "DE-LU"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (CHARTS | {"file": "a.csv"}, "source: .*remove one"),
        (CHARTS | {"source": "entso-e"}, "token: missing"),
        (CHARTS | {"source": "entsoe"}, "source: .*did you mean 'entso-e'"),
        (CHARTS | {"token": TOKEN}, "token: .*needs none"),
        (CHARTS | {"bidding_zone": "DE"}, "bidding_zone: .*one of DE-LU,"),
        (CHARTS | {"bidding_zone": "10YNL----------L"}, "bidding_zone: .*no EIC"),
        (CHARTS | {"url": "https://prices.example/api?securityToken=x"}, "url: .*no query"),
        ({"source": "energy-charts"}, "bidding_zone: missing"),
        ({"bidding_zone": "NL"}, "source: missing"),
        ({"format": {"unit": "per-mwh"}}, "format: .*add file"),
        ({"file": "a.csv", "format": {"timezone": "Mars"}}, "format.timezone: unknown"),
        ({"surcharge_per_kwh": 0.05}, "surcharge_per_kwh: .*add price_per_kwh"),
        ({"price_per_kwh": 28}, "price_per_kwh: 28 looks like cents.*0.28"),
        ({"file": "a.csv", "price_per_kwh": 28, "factor": 1.21}, "price_per_kwh: 28 looks like"),
        ({"file": "a.csv", "surcharge_per_kwh": 50}, "surcharge_per_kwh: 50 looks like"),
        ({"co2_kg_per_kwh": 300}, "co2_kg_per_kwh: .*write 0.3"),
        ({"peak_mean_h": 2}, "peak_mean_h: should be 1 or 24"),
        ({"file": "a.csv", "periods": [period("mon", "7:00", "9:00")]}, "periods: cannot be combined"),
        ({"periods": [period("mon-sun", "00:00", "23:00")]}, "price_per_kwh: missing.*Mon 23:00"),
        ({"periods": [period("mon", "07:00", "23:59")]}, r"periods\[1\].to: .*quarter hour"),
        ({"periods": [period("mon-sun", "00:00", "24:00", 25)]}, r"periods\[1\].price_per_kwh: 25 looks"),
        (
            {"price_per_kwh": 0.3, "periods": [period("sun", "22:00", "07:00"), period("mon", "06:00", "09:00")]},
            r"periods\[2\]: overlaps periods\[1\] on Mon 06:00",
        ),
    ],
)
def test_a_contradiction_is_refused_with_its_key_and_cure(keys, message):
    with pytest.raises(InputError, match=f"^tariffs.power.{message}"):
        tariff(**keys)


def test_every_key_is_described():
    assert all(field.description for kind in (Tariff, PriceFormat, PricePeriod) for field in kind.model_fields.values())


def test_every_eic_code_has_the_right_check_character():
    signs = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-"
    for code in EIC_CODES.values():
        assert sum(signs.index(sign) * (16 - place) for place, sign in enumerate(code)) % 37 == 0, code
