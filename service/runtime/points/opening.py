"""Makes the Points of a site."""

import time
from dataclasses import replace
from functools import partial

from service.core.plugins import load_plugin
from service.ports import Bms, Clock, Connection, InputError
from service.runtime.points.link import Link, failure, reason
from service.runtime.points.points import Points
from service.simulation.plant import PlantSetup
from service.site.points.checks import unmapped_sensors, unmapped_setpoints
from service.site.points.config import BmsSettings
from service.site.points.specs import PointSpec, mapped_specs, plant_specs
from service.site.schema import Site

_SIMULATED = "simulated"


def points_over(site: Site, bms: Bms, clock: Clock, *, threaded: bool = False) -> Points:
    """Over one ready-made Bms that serves the simulated plant's points. Without a thread there is no deadline."""
    link = Link(_SIMULATED, lambda: bms, threaded=threaded, reconnects=False)
    return Points(plant_specs(site), {None: link}, clock, _deadline_s(site))


def open_points(site: Site, clock: Clock, simulation: PlantSetup | None = None, *, whole: bool = True) -> Points:
    """Over the site's [bms] tables, or the simulated plant if it has none.

    Raises InputError for a bad setting, and with `whole` for a sensor that is not mapped.
    A BMS that is down is no error: every later call tries it again.
    """
    if whole and (missing := unmapped_sensors(site)):
        cure = "map it (`hydronic points` lists addresses), or set sensor = false in its zone"
        raise InputError("\n  ".join(f"{key}: missing; {cure}" for key in missing[:10]))
    specs = plant_specs(site) if site.is_simulated else mapped_specs(site)
    links: dict[str | None, Link] = {}
    points = Points(specs, links, clock, _deadline_s(site))
    points.unmapped_setpoints = unmapped_setpoints(site)
    try:
        for key, (name, settings) in _tables(site).items():
            own = [spec for spec in specs.values() if spec.bms == key]
            connection = _connection(site, name, settings, own, clock)
            links[key] = _link(settings.adapter, connection, simulation)
        _connect(list(links.values()), time.monotonic() + _deadline_s(site))
    except InputError:
        points.close()
        raise
    return points


def _deadline_s(site: Site) -> float:
    """A read and a write leave half of the cycle's deadline to the rest."""
    return site.operation.deadline_s / 4


def _tables(site: Site) -> dict[str | None, tuple[str, BmsSettings]]:
    if site.is_simulated:
        return {None: next(iter(site.bms.items()), (_SIMULATED, BmsSettings(adapter=_SIMULATED)))}
    return {name: (name, settings) for name, settings in site.bms.items()}


def _connection(site: Site, name: str, settings: BmsSettings, specs: list[PointSpec], clock: Clock) -> Connection:
    addresses = {spec.name: spec.address for spec in specs}
    written = frozenset(spec.name for spec in specs if spec.written)
    options = dict(settings.model_extra or {})
    return Connection(name, options, addresses, clock, site.directory, written, site.site.tz, _deadline_s(site))


def _link(adapter: str, connection: Connection, simulation: PlantSetup | None) -> Link:
    connect = load_plugin("bms", adapter, f"bms.{connection.name}.adapter")
    real = adapter != _SIMULATED
    if not real:
        connection = replace(connection, _simulation=simulation)
    return Link(connection.name, partial(connect, connection), threaded=real, reconnects=real)


def _connect(links: list[Link], end: float) -> None:
    for link, future in [(link, link.start(lambda _: None)) for link in links]:
        error = failure(future, end)
        if isinstance(error, InputError):
            raise error
        link.note(None if error is None else reason(error))
