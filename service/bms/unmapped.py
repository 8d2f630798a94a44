"""Addresses that hold a value of ours, though an edit of the site file has left no written point there."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta

from service.records.state import HeldAddress

TRIED_FOR = timedelta(days=7)  # the device may have been taken out


def unmapped_addresses(
    held: Iterable[HeldAddress], written: Mapping[str, HeldAddress], mapped: Collection[str], now: datetime
) -> dict[str, HeldAddress]:
    """By the name under which the adapter is to know each: its old one, unless a mapped point has that now."""
    places, found = {each.place for each in written.values()}, {}
    for each in held:
        if each.place not in places:
            name = each.point
            while name in mapped or name in found:
                name = f"former.{name}"
            found[name] = replace(each, unmapped_since=each.unmapped_since or now)
    return found


def is_given_up(address: HeldAddress, now: datetime) -> bool:
    return abs(now - (address.unmapped_since or now)) > TRIED_FOR
