"""The route for series over time, as JSON or CSV."""

import csv
import io
import math
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field
from pydantic_core import to_json

from service.core.errors import InputError, suggest
from service.site.mapping import CircuitPoints, PlantPoints, zone_point
from service.site.schema import Site
from service.storage import RESOLUTIONS_S, History, Store
from service.storage.history import SOURCE_SERIES, ZONE_SERIES, source_series
from service.web.access import Daemon, take_turn
from service.web.errors import documented
from service.web.fields import Moment

MAX_RANGE = timedelta(days=1100)
MAX_ROWS = 10_000
MAX_VALUES = 200_000
_ROWS_IN_A_CHART = 1500
_DECIMALS = 4
_OF_THE_BUILDING = (*PlantPoints.model_fields, "heat_w", "fuel_w", "price_per_kwh", "cost_per_h", "co2_kg_per_h")

Resolution = Literal["15m", "1h", "6h", "1d"]
_SECONDS: dict[Resolution, int] = dict(zip(("15m", "1h", "6h", "1d"), RESOLUTIONS_S, strict=True))

router = APIRouter(tags=["Past"], dependencies=[Depends(take_turn, scope="function")])


class HistoryPage(BaseModel):
    resolution: Resolution
    time: list[datetime] = Field(description="When each period begins.")
    series: dict[str, list[float | None]] = Field(description="The mean over each period; null in a gap.")
    next: datetime | None = Field(description="Give it as `start` for the next page, or follow the `Link` header.")


@router.get(
    "/history",
    summary="Series over time",
    response_model=HistoryPage,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}, **documented(503)},
)
def history(
    request: Request,
    daemon: Daemon,
    start: Annotated[Moment | None, Query(description="Default: a day before the end.")] = None,
    end: Annotated[Moment | None, Query(description="Not included. Default: now.")] = None,
    resolution: Annotated[Resolution | None, Query(description="Default: the finest that suits a chart.")] = None,
    series: Annotated[
        list[str] | None,
        Query(description="Like `circuits.<name>.supply_c` or `<zone>.valve`; may be repeated. Default: all."),
    ] = None,
    limit: Annotated[int, Query(ge=1, le=MAX_ROWS, description="The most rows on a page.")] = MAX_ROWS,
    format: Literal["json", "csv"] = "json",
) -> Response:
    end = end or daemon.runtime.clock.now() + timedelta(microseconds=1)
    start = start or end - timedelta(days=1)
    if not timedelta() < end - start <= MAX_RANGE:
        raise InputError(f"end: must lie after the start, by {MAX_RANGE.days} days at most")
    resolution = resolution or _for_a_chart(end - start)
    names = _names(daemon.runtime.site, daemon.store.series_names(), series)
    rows = max(1, min(limit, MAX_VALUES // max(len(names), 1)))
    step_s = _SECONDS[resolution]
    page_end = min(end, datetime.fromtimestamp((start.timestamp() // step_s + rows) * step_s, UTC))
    found = _read(daemon.runtime.site, daemon.store, names, start, page_end, step_s)
    following = page_end if page_end < end else None
    reply = _as_csv(found, daemon.runtime.site) if format == "csv" else _as_json(found, resolution, following)
    if following:
        url = request.url.include_query_params(start=following.isoformat(), end=end.isoformat(), resolution=resolution)
        reply.headers["Link"] = f'<?{url.query}>; rel="next"'
    return reply


def _for_a_chart(span: timedelta) -> Resolution:
    return next((name for name, step_s in _SECONDS.items() if span.total_seconds() <= step_s * _ROWS_IN_A_CHART), "1d")


def _names(site: Site, recorded: list[str], wanted: list[str] | None) -> list[str]:
    """A series that could exist but was never recorded is empty, not an error."""
    if not wanted:
        return recorded
    of_zones = (zone_point(zone, quantity) for zone in site.zones for quantity in ZONE_SERIES)
    plant = site.plant_room
    of_circuits = (each.point(role) for each in plant.circuits for role in (*CircuitPoints.model_fields, "heat_w"))
    of_sources = (source_series(name, one) for name in plant.sources for one in SOURCE_SERIES if len(plant.sources) > 1)
    known = dict.fromkeys([*recorded, *_OF_THE_BUILDING, *of_circuits, *of_sources, *of_zones])
    for name in wanted:
        if name not in known:
            raise InputError(f"series: none is named {name[:120]!r}; {suggest(name[:120], known)}")
    return list(dict.fromkeys(wanted))


def _read(site: Site, store: Store, names: list[str], start: datetime, end: datetime, step_s: int) -> History:
    """With several circuits, a bare name like `supply_c` goes on as the first circuit's."""
    first = site.plant_room.circuits[0]
    heirs = {name: first.point(name) for name in names if first.prefix and name in CircuitPoints.model_fields}
    found = store.history(list(dict.fromkeys([*names, *heirs.values()])), start, end, step_s)
    series = {name: found.series[name] for name in names}
    for name, heir in heirs.items():
        series[name] = np.where(np.isnan(series[name]), found.series[heir], series[name])
    return History(found.time_s, series)


def _as_json(found: History, resolution: Resolution, following: datetime | None) -> Response:
    """Checking every number against HistoryPage would take several times as long."""
    page = {
        "resolution": resolution,
        "time": np.datetime_as_string(found.time_s.astype("datetime64[s]"), timezone="UTC").tolist(),
        "series": {name: values.round(_DECIMALS).tolist() for name, values in found.series.items()},
        "next": following,
    }
    return Response(to_json(page, inf_nan_mode="null"), media_type="application/json")


def _as_csv(found: History, site: Site) -> Response:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["time", *map(_as_plain_text, found.series)])
    writer = csv.writer(text)
    columns = [values.round(_DECIMALS).tolist() for values in found.series.values()]
    for time_s, *values in zip(found.time_s.tolist(), *columns, strict=True):
        local = datetime.fromtimestamp(time_s, site.site.tz)
        writer.writerow([local.isoformat(), *("" if math.isnan(value) else value for value in values)])
    headers = {"Content-Disposition": 'attachment; filename="history.csv"'}
    return Response(text.getvalue().encode("utf-8-sig"), media_type="text/csv", headers=headers)


def _as_plain_text(name: str) -> str:
    """A spreadsheet would run it as a formula, also after a semicolon where that is its separator."""
    parts = [("'" if part.lstrip(' "').startswith(tuple("=+-@＝＋－＠")) else "") + part for part in name.split(";")]
    return ";".join(parts)
