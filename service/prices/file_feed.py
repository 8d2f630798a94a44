"""Prices from a file that may change while the daemon runs."""

import logging
from datetime import datetime, tzinfo
from pathlib import Path

from service.core.errors import InputError, printable
from service.prices.files.read import read_prices
from service.prices.prices import GUESS_STEPS, Prices
from service.prices.steps import start_of
from service.site.tariffs import PriceFormat

log = logging.getLogger(__name__)


class FileFeed:
    def __init__(self, key: str, path: Path, settings: PriceFormat, zone: tzinfo) -> None:
        self._key, self._path, self._settings, self._zone = key, path, settings, zone
        self.label = f"Prices from {path.name}"
        self._failure: str | None = None
        self._version = self._version_on_disk()
        self.prices = self._read()

    def refresh(self, now: datetime, first: int, end: int) -> None:
        version = self._version_on_disk()  # before reading, so that a write during the read is seen next time
        if version == self._version:
            return
        self._version = version
        try:
            new = self._read()
        except InputError as error:
            self._failure = printable(str(error))
        except Exception as error:  # no file may stop control
            log.exception("cannot read %s", self._path)
            self._failure = f"{self._key}.file: cannot read {self._path.name} ({type(error).__name__})"
        else:
            # A file that holds only tomorrow must not take away today, nor the days that guesses come from.
            earlier = Prices(new.first - GUESS_STEPS, self.prices.between(new.first - GUESS_STEPS, new.first))
            self.prices, self._failure = new.over(earlier, earlier.first, new.end).trimmed(), None

    def problem(self, missing_from: str | None) -> str | None:
        if failure := self._failure:
            return f"the prices read earlier stay in use, because of {failure}"
        return missing_from and f"{self._lack(missing_from)}, so prices are guessed"

    def cannot_bill(self, missing_from: str) -> str:
        return f"{self._key}.file: {self._lack(missing_from)}; choose a period that it covers, or add the prices"

    def _lack(self, missing_from: str) -> str:
        prices = self.prices
        first, end = start_of(prices.first, self._zone), start_of(prices.end, self._zone)
        return f"{self._path.name} covers {first:%F %R} to {end:%F %R} and has no price for {missing_from}"

    def _read(self) -> Prices:
        return read_prices(self._path, self._settings, self._zone, self._key)

    def _version_on_disk(self) -> tuple[int, ...] | None:
        try:
            status = self._path.stat()
        except (OSError, ValueError):
            return None
        return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino  # a copy may keep its mtime
