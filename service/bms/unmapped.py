"""Addresses that hold a value of ours, though an edit of the site file has left no written point there."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta

from service.records.state import HeldAddress, place_of
from service.site.mapping import point_key
from service.site.points.specs import PointSpec

TRIED_FOR = timedelta(days=7)  # the device may have been taken out
_NO_CONNECTION = ""


def unmapped_addresses(
    held: Iterable[HeldAddress], specs: Mapping[str, PointSpec], now: datetime
) -> dict[str, HeldAddress]:
    """By the name under which the adapter is to know each: that of a point that still reads it, or else a free one."""
    places = {name: place_of(spec.bms, spec.address) for name, spec in specs.items()}
    written = {place for name, place in places.items() if specs[name].written}
    only_read = {place: name for name, place in places.items() if specs[name].role.endswith("setpoint_c")}
    found: dict[str, HeldAddress] = {}
    for each in held:
        if each.place not in written:
            name = each.point
            while name in specs or name in found:
                name = f"former.{name}"
            found[only_read.get(each.place, name)] = replace(each, unmapped_since=each.unmapped_since or now)
    return found


def after_refusal(unmapped: Mapping[str, HeldAddress], written: Collection[str], why: str) -> list[HeldAddress] | None:
    """What to open the adapters with next, since an old address must never be the reason that they stay shut.

    None if none can be to blame.
    """

    def is_named(point: str) -> bool:
        return point in why or point_key(point) in why

    offered = {name for name, each in unmapped.items() if each.connection != _NO_CONNECTION}
    if not offered:
        return None
    blamed = {name for name in offered if is_named(name) or is_named(unmapped[name].point)}
    if blamed and any(map(is_named, written)):  # only its adapter can tell that two spellings are one address
        return [each for name, each in unmapped.items() if name not in blamed]
    return [
        replace(each, connection=_NO_CONNECTION) if name in (blamed or offered) else each
        for name, each in unmapped.items()
    ]


def is_given_up(address: HeldAddress, now: datetime) -> bool:
    return abs(now - (address.unmapped_since or now)) > TRIED_FOR
