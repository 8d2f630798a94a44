"""The unit of a price, from the words of a heading or a cell."""

import re

from service.site.tariffs import PriceUnit
from service.tabular.sheet import plain

TO_PER_KWH: dict[PriceUnit, float] = {"per-kwh": 1, "cents-per-kwh": 0.01, "per-mwh": 0.001}

_CENTS = r"¢|(?<![^\W\d_])(?:(?:eur|euro)?(?:c|cts?|cents?|centimes?)|[øöo]re|p|pence|rp|rappen|gr|snt)(?![^\W\d_])"
_MONEY = r"[€£$\ufffd]|(?<![a-z])(?:eur|euros?|gbp|usd|chf|dkk|nok|sek|kr|pln|czk|huf|ron|bgn)(?![a-z])"
_PER = r"(?:/|(?<![a-z])(?:per|pro|je|par))\W*"
_PRICE_WORD = r"price|preis|prijs|prix|pris|tarie?f"
_NO_PRICE = rf"{_PER}[0-9]+ ?[km]wh|\b(?:k?g|t) ?(?:co2\w*)? ?{_PER}[km]wh"  # per 100 kWh, or grams per kWh


def units_in(text: str) -> set[PriceUnit]:
    """Of `eur_per_mwh` or `Preis [ct/kWh]`. A volume in kWh has none."""
    words = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)).replace("_", " ")
    if re.search(_NO_PRICE, words) or not re.search(f"{_CENTS}|{_MONEY}|{_PRICE_WORD}|{_PER}[km]wh", words):
        return set()
    units: set[PriceUnit] = {"per-mwh"} if "mwh" in words else set()
    if "kwh" in words:
        units.add("cents-per-kwh" if re.search(_CENTS, words) else "per-kwh")
    return units


def is_money(text: str) -> bool:
    """Whether these words may follow a price in its cell."""
    return re.search(f"{_CENTS}|{_MONEY}|{_PER}[km]wh", plain(text)) is not None
