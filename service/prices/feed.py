"""What a price book needs of a file or a service."""

from datetime import datetime
from typing import Protocol

from service.prices.prices import Prices


class Feed(Protocol):
    """`refresh` replaces `prices` whole, so another thread may use everything else meanwhile."""

    prices: Prices

    @property
    def label(self) -> str: ...

    def refresh(self, now: datetime, first: int, end: int) -> None:
        """Tries to have the steps from `first` to before `end` at hand. May block, but never raises."""

    def problem(self, missing_from: str | None) -> str | None:
        """For the operator. `missing_from` is the time of the first price that is overdue, if any is."""

    def cannot_bill(self, missing_from: str) -> str:
        """The message for a simulation that lacks a price, with the key and the cure."""
