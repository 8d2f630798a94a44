"""What an edit of the site file changes, and how much of that a running daemon can take up."""

import time
from collections.abc import Iterator
from typing import Any

from service.bms.client import BmsClient
from service.bms.written_points import why_not_credible
from service.core.errors import InputError, first_few
from service.site.actuators import actuator_table
from service.site.mapping import toml_key
from service.site.points.specs import mapping_key
from service.site.schema import Site


def changed_keys(old: Site, new: Site) -> list[str]:
    """Without their values, which not everyone who reads the log of changes should see."""
    before, after = (site.model_dump(by_alias=True, exclude_unset=True) for site in (old, new))
    return list(_differences(before, after))


def _differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    """A table within a table that comes or goes is one difference."""
    if "." not in key:
        old, new = ({} if each is None else each for each in (old, new))
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), f"{key}.{toml_key(name)}".lstrip("."))
    elif old != new:
        yield key


def as_far_as_live(running: Site, edited: Site) -> tuple[Site, list[str]]:
    """The edited site with the running one's values where a change needs a restart, and the keys of those.

    Raises InputError if the rest cannot go ahead without them.
    """
    if edited.bms != running.bms:
        tables = [key for key in changed_keys(running, edited) if key.startswith("bms.")]
        raise InputError(
            f"{first_few(tables) or 'bms'}: a connection cannot change while the daemon holds points through it; "
            "restart the daemon, which releases them first"
        )
    address = {
        key: value for key, value in running.web if key in ("host", "port") and value != getattr(edited.web, key)
    }
    web = edited.web.model_copy(update=address)
    place = edited.site
    if place.key != running.site.key:
        place = place.model_copy(update={"id": running.site.key})
    live = edited.model_copy(update={"site": place, "storage": running.storage, "web": web})
    now, later = (site.model_dump(include={"site", "storage", "web"}) for site in (live, edited))
    return live, list(_differences(now, later))


def why_not_in_control(site: Site, client: BmsClient, before: BmsClient) -> str | None:
    """What the first cycle would find, and hand the building back for. It only reads."""
    known = {each.place for each in before.addresses.values()}
    rows = {row.point: row for row in actuator_table(site, client.specs)}
    moved = [name for name, each in client.addresses.items() if each.place not in known]
    vital = [name for name in moved if client.specs[name].role not in ("setpoint_c", "external_sensor_c")]
    reasons = client.why_not_control()
    for name, reading in client.read_back(vital, time.monotonic() + client.deadline_s).items():
        unread = reading.problem if not (reading.unreachable or reading.awaited) else None
        if why := (name in rows and why_not_credible(rows[name], reading)) or unread:
            reasons.append(f"{mapping_key(site, name)}: {why}")
    return "; ".join(reasons) or None
