"""Which zones an edit of the site file has renamed or removed. It does no I/O."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from service.model.parameters import nominal_parameters, wall_names
from service.records import AlarmCondition, AlarmKind, Severity
from service.records.renaming import Renaming
from service.records.zones import KnownZone, KnownZones
from service.site.schema import Site

REPORTED_FOR = timedelta(days=1)


@dataclass(frozen=True)
class ZoneChanges:
    known: KnownZones  # from now on
    renaming: Renaming | None
    removed: list[str]


def zone_changes(
    site: Site, before: KnownZones | None, now: datetime, renamed: Mapping[str, str] | None = None
) -> ZoneChanges:
    """`before` is None at a site's first start. `renamed` gives the new names where they need not be worked out."""
    zones = _described(site)
    if before is None:
        return ZoneChanges(KnownZones(zones), None, [])
    names = dict(_new_names(before.zones, zones) if renamed is None else renamed)
    removed = [name for name in before.zones if name not in zones and name not in names]
    # A zone whose name goes to another must not leave its records under that name.
    taken = [new for old, new in names.items() if old in before.zones and new in before.zones and new not in names]
    names |= {name: f"{name} (removed)" for name in taken}
    removed += [names[name] for name in taken]
    for name, zone in zones.items():
        olds = [old for old in dict.fromkeys([name, *names]) if names.get(old, old) == name]
        earlier = [each for old in olds for each in (*before.zones.get(old, KnownZone()).earlier_names, old)]
        zones[name] = replace(zone, earlier_names=[each for each in dict.fromkeys(earlier) if each not in zones])
    lately = {name: time for name, time in before.removed.items() if name not in zones and name not in names}
    lately = {name: time for name, time in lately.items() if abs(now - time) < REPORTED_FOR}
    known = KnownZones(zones, lately | dict.fromkeys(removed, now), before.renamings + bool(names))
    # The same again if the daemon is killed before it has saved all, so the database takes it only once.
    uid = _digest([before.renamings, names])
    return ZoneChanges(known, Renaming(uid, names, _new_labels(site, names)) if names else None, removed)


def removal_conditions(known: KnownZones, now: datetime) -> list[AlarmCondition]:
    return [
        AlarmCondition(
            AlarmKind.SITE_FILE,
            name,
            Severity.NOTICE,
            f"{name} is no longer in the site file. Its history stays under that name, and its calibration is not "
            f"used. If it was renamed, add formerly = {json.dumps(name, ensure_ascii=False)} to the new zone.",
        )
        for name, time in known.removed.items()
        if abs(now - time) < REPORTED_FOR
    ]


def with_earlier_names(site: Site, known: KnownZones) -> Site:
    """For room calendars, in which events go on naming a zone as it used to be called."""
    earlier = {old: name for name, zone in known.zones.items() for old in zone.earlier_names}
    calendars = [
        each if each.zones else each.model_copy(update={"locations": earlier | each.locations})
        for each in site.bookings
    ]
    return site.model_copy(update={"bookings": calendars})


def _new_names(old: Mapping[str, KnownZone], new: Mapping[str, KnownZone]) -> dict[str, str]:
    """By the file's own word; else by a shared point; else by a like description, if need be in the same place."""
    spent = {zone.formerly for zone in old.values()}
    names = {zone.formerly: name for name, zone in new.items() if zone.formerly and zone.formerly not in spent}
    old_places, new_places = ({name: place for place, name in enumerate(each)} for each in (old, new))

    def share_a_point(was: str, name: str) -> bool:
        return not set(old[was].addresses).isdisjoint(new[name].addresses)

    def are_alike(was: str, name: str) -> bool:
        return old[was].description == new[name].description and not (old[was].addresses and new[name].addresses)

    def are_alike_in_place(was: str, name: str) -> bool:
        return are_alike(was, name) and old_places[was] == new_places[name]

    for is_same in (share_a_point, are_alike, are_alike_in_place):
        gone = [name for name in old if name not in new and name not in names]
        come = [name for name in new if name not in old and name not in names.values()]
        names |= _only_pairs(gone, come, is_same)
    return {was: name for was, name in names.items() if was != name}


def _only_pairs(gone: list[str], come: list[str], is_same: Callable[[str, str], bool]) -> dict[str, str]:
    """Those in which neither has another match."""
    pairs = [(was, name) for was in gone for name in come if is_same(was, name)]
    olds, news = Counter(was for was, _ in pairs), Counter(name for _, name in pairs)
    return {was: name for was, name in pairs if olds[was] == news[name] == 1}


def _described(site: Site) -> dict[str, KnownZone]:
    zones = {}
    for name, zone in site.zones.items():
        points = [point for _, point in zone.points if point and point.address is not None]
        addresses = [_digest([point.bms or next(iter(site.bms), None), point.address]) for point in points]
        # Defaults are left out, so that a later release's new keys change nothing.
        unnamed: dict[str, Any] = {"points": True, "formerly": True, "radiators": {"__all__": {"below"}}}
        table = zone.model_dump(exclude_defaults=True, exclude=unnamed)
        walls = [
            each.model_dump(exclude_defaults=True, exclude={"between"}) for each in site.walls if name in each.between
        ]
        zones[name] = KnownZone(addresses, _digest([table, sorted(map(_digest, walls))]), zone.formerly)
    return zones


def _new_labels(site: Site, names: Mapping[str, str]) -> dict[str, str]:
    """A label ends in the name of a zone, a radiator, a wall or a pair of zones."""
    was = {new: old for old, new in names.items()}

    def formerly(between: tuple[str, str]) -> tuple[str, ...]:
        return tuple(was.get(name, name) for name in between)

    old_walls = [wall.model_copy(update={"between": formerly(wall.between)}) for wall in site.walls]
    parts = was | dict(zip(wall_names(site), wall_names(site.model_copy(update={"walls": old_walls})), strict=True))
    for pair in (*(wall.between for wall in site.walls), *(each.between for each in site.air_exchanges)):
        parts["|".join(sorted(pair))] = "|".join(sorted(formerly(pair)))
    for name, zone in site.zones.items():
        parts |= {f"{name}#{n}": f"{was.get(name, name)}#{n}" for n in range(1, len(zone.radiators) + 1)}
    split = (label.partition(":") for label in nominal_parameters(site).labels)
    return {f"{kind}:{parts[part]}": f"{kind}:{part}" for kind, _, part in split if parts.get(part, part) != part}


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, default=str).encode()).hexdigest()[:16]
