"""Made-up prices, and books to read them with."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from service.core.clocks import ManualClock
from service.prices.book import open_price_book
from service.site.section import parse_section
from service.site.tariffs import Tariff

AMSTERDAM = ZoneInfo("Europe/Amsterdam")
DEFAULT_PER_KWH = 0.33
HOUR = timedelta(hours=1)


def local(*parts):
    """A time in Amsterdam, as UTC."""
    return datetime(*parts, tzinfo=AMSTERDAM).astimezone(UTC)


def tariff(**keys):
    return parse_section(Tariff, keys, "tariffs.power")


def book(clock=None, zone=AMSTERDAM, **keys):
    return open_price_book("power", tariff(**keys), DEFAULT_PER_KWH, zone, clock or ManualClock(local(2024, 1, 1)))


def clean_file(start, per_mwh, interval=HOUR):
    rows = [f"{start + number * interval:%FT%TZ},{price}\n" for number, price in enumerate(per_mwh)]
    return "start_utc,eur_per_mwh\n" + "".join(rows)
