"""Makes the BmsClient of a site."""

import hashlib
import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from service.bms.client import BmsClient
from service.bms.connection import GuardedConnection, failure, reason
from service.bms.heartbeat import HEARTBEAT, beat_range
from service.bms.unmapped import after_refusal, unmapped_addresses
from service.core.plugins import load_plugin
from service.ports import Bms, Clock, Connection, InputError, PointTraits
from service.records.state import HeldAddress
from service.site.mapping import SIMULATED
from service.site.points.checks import unmapped_sensors, unmapped_setpoints
from service.site.points.specs import PointSpec, mapped_specs, plant_specs
from service.site.schema import Site

_OPTIONAL_ROLES = {"supply_c", "outdoor_c", "heat_enable", "heartbeat", "heat_meter_kwh", "gas_meter_kwh", "valve"}
_RARE_ROLES = {"return_c", "flow_m3_h", "hot_water", "electricity_meter_kwh"}  # a plant need not even know of them


def client_over(site: Site, plant: Bms, clock: Clock, *, threaded: bool = False) -> BmsClient:
    """Over one ready-made Bms that serves the simulated plant's points. Without a thread there is no deadline."""
    name = next(iter(site.bms), SIMULATED) if site.is_simulated else SIMULATED
    return BmsClient(
        _served_by(plant, plant_specs(site)), {None: _ready_made(name, plant, threaded)}, clock, _deadline_s(site)
    )


def open_client(
    site: Site,
    clock: Clock,
    plants: Mapping[str, Bms] | None = None,
    *,
    whole: bool = True,
    listen_s: float | None = None,
    held: Sequence[HeldAddress] = (),
    previous: BmsClient | None = None,
) -> BmsClient:
    """Over the site's [bms] tables. `plants` stand behind the simulated ones, by name. For `listen_s`, see Connection.

    Raises InputError for a bad setting, and with `whole` for a sensor that is not mapped.
    A BMS that is down is no error: every later call tries it again.

    It can release the `held` addresses that the site no longer maps. It shares the connections of `previous` whose
    points are unchanged, and disconnects the others, since a port or a device may take only one.
    """
    if whole and (missing := unmapped_sensors(site)):
        cure = "map it (`hydronic points` lists addresses), or set sensor = false in its zone"
        raise InputError("\n  ".join(f"{key}: missing; {cure}" for key in missing[:10]))
    plants, specs = plants or {}, mapped_specs(site)
    if site.is_simulated:
        return client_over(site, next(iter(plants.values())), clock)
    unmapped = unmapped_addresses(held, specs, clock.now())
    earlier = previous.connections if previous else {}
    connections: dict[str | None, GuardedConnection] = {}
    try:
        for name in site.bms:
            if name in plants:
                connections[name] = _ready_made(name, plants[name])
            else:
                given = _given(site, name, specs, unmapped, clock, listen_s)
                connections[name] = _connection(site.bms[name].adapter, given, earlier.get(name))
        traits = _connect(connections, specs, time.monotonic() + _deadline_s(site))
    except InputError as error:
        for connection in connections.values():
            if connection not in earlier.values():
                connection.close()
        rest = after_refusal(unmapped, [name for name, spec in specs.items() if spec.written], str(error))
        if rest is None:
            raise
        return open_client(site, clock, plants, whole=whole, listen_s=listen_s, held=rest, previous=previous)
    specs, deadline_s = mapped_specs(site, traits), _deadline_s(site) + (listen_s or 0)
    return BmsClient(specs, connections, clock, deadline_s, unmapped_setpoints(site), _addresses(site, specs), unmapped)


def _addresses(site: Site, specs: Mapping[str, PointSpec]) -> dict[str, HeldAddress]:
    return {
        name: HeldAddress(
            name,
            spec.bms,
            spec.address,
            _digest(site, spec.bms),
            _write_range(spec),
            None if spec.safe_value is None else spec.to_bms(spec.nearest(spec.safe_value)),
        )
        for name, spec in specs.items()
        if spec.written and spec.bms and spec.address is not None and site.bms[spec.bms].adapter != SIMULATED
    }


def _digest(site: Site, bms: str) -> str:
    table = json.dumps(site.bms[bms].model_dump(), sort_keys=True, default=str)
    return hashlib.sha256(table.encode()).hexdigest()[:16]


def _deadline_s(site: Site) -> float:
    """A read and a write leave half of the cycle's deadline to the rest."""
    return site.operation.deadline_s / 4


def _served_by(plant: Bms, specs: dict[str, PointSpec]) -> dict[str, PointSpec]:
    """A plant may lack the points that a site need not map."""
    specs = {name: spec for name, spec in specs.items() if spec.role not in _RARE_ROLES or _has_value(plant, name)}
    optional = [name for name, spec in specs.items() if spec.role in _OPTIONAL_ROLES]
    try:
        readings = plant.read(optional)
        absent = [name for name in optional if "no such point" in str(readings[name].problem).lower()]
        absent = [name for name in absent if not specs[name].written or plant.why_not_writable(name)]
    except Exception:  # the first cycle will name it
        return specs
    return {name: spec for name, spec in specs.items() if name not in absent}


def _has_value(plant: Bms, point: str) -> bool:
    try:
        return plant.read([point])[point].value is not None
    except Exception:
        return False


def _ready_made(name: str, bms: Bms, threaded: bool = False) -> GuardedConnection:
    return GuardedConnection(name, lambda _: bms, threaded=threaded)


def _given(
    site: Site,
    name: str,
    specs: Mapping[str, PointSpec],
    unmapped: Mapping[str, HeldAddress],
    clock: Clock,
    listen_s: float | None,
) -> Connection:
    own = [spec for spec in specs.values() if spec.bms == name]
    addresses = {spec.name: spec.address for spec in own}
    ranges = {spec.name: _write_range(spec) for spec in own if spec.written}
    for point, each in unmapped.items():
        if (each.bms, each.connection) == (name, _digest(site, name)):
            addresses[point], ranges[point] = each.address, each.write_range
    return Connection(
        name,
        dict(site.bms[name].model_extra or {}),
        addresses,
        clock,
        site.directory,
        frozenset(ranges),
        site.site.tz,
        _deadline_s(site),
        write_ranges=ranges,
        listen_s=listen_s,
    )


def _connection(adapter: str, given: Connection, earlier: GuardedConnection | None) -> GuardedConnection:
    if earlier and earlier.given == given:
        return earlier
    make: Callable[[Connection], Bms] = load_plugin("bms", adapter, f"bms.{given.name}.adapter")
    if earlier:
        earlier.disconnect()
    return GuardedConnection(
        given.name, lambda left: make(replace(given, time_left_s=left)), threaded=True, given=given
    )


def _write_range(spec: PointSpec) -> tuple[float, float]:
    ends = [
        spec.to_bms(spec.nearest(end))
        for end in (beat_range(spec) if spec.name == HEARTBEAT else (spec.low, spec.high))
    ]
    return min(ends), max(ends)


def _connect(
    connections: Mapping[str | None, GuardedConnection], specs: Mapping[str, PointSpec], end: float
) -> dict[str, PointTraits]:
    """Makes the adapters, and returns what they know of their points."""
    traits: dict[str, PointTraits] = {}
    futures = {
        connection: connection.start(
            partial(_traits, [n for n, spec in specs.items() if spec.bms == name]), end, afresh=True
        )
        for name, connection in connections.items()
    }
    for connection, future in futures.items():
        error = failure(future, end)
        if isinstance(error, InputError):
            raise error
        connection.note(None if error is None else reason(error))
        traits |= {} if error else future.result()
    return traits


def _traits(points: list[str], bms: Bms) -> dict[str, PointTraits]:
    """An adapter need not derive from Bms, and may then lack the method."""
    found = {point: bms.traits(point) for point in points} if callable(getattr(bms, "traits", None)) else {}
    return {point: each for point, each in found.items() if isinstance(each, PointTraits)}
