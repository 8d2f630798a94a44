"""History from a device's trend logs, which are stamped in its local time."""

from collections.abc import AsyncIterator
from datetime import UTC, datetime, tzinfo
from typing import Any

from bacpypes3.apdu import ReadRangeRequest
from bacpypes3.basetypes import DateTime, LogRecord, Range, RangeBySequenceNumber, RangeByTime
from bacpypes3.constructeddata import ListOf
from bacpypes3.primitivedata import ObjectIdentifier

from adapters.bacnet.network import Network
from adapters.bacnet.status import FAULT, OUT_OF_SERVICE, raised_flags
from service.ports import Reading

_RECORDS_PER_REQUEST = 200  # a device sends as many as fit
_MAX_REQUESTS = 5000
_LAST_ITEM = 1  # of the result flags
_NUMBERS = ("realValue", "unsignedValue", "signedValue", "enumValue", "booleanValue")


async def read_trend_log(
    network: Network, device: str, instance: int, period: tuple[datetime, datetime], zone: tzinfo
) -> list[Reading]:
    (start, end), readings = period, []
    previous = start
    async for record in _records(network, device, instance, start.astimezone(zone)):
        if (time := _utc(record.timestamp, zone, previous)) is None:
            continue
        if time > end:
            break
        previous = time
        numbers = [number for kind in _NUMBERS if (number := getattr(record.logDatum, kind)) is not None]
        if numbers and not raised_flags(record.statusFlags) & {FAULT, OUT_OF_SERVICE}:
            readings.append(Reading(float(numbers[0]), time))
    return readings


async def _records(network: Network, device: str, instance: int, after: datetime) -> AsyncIterator[Any]:
    """By time to find the place, then by sequence number, which a clock change does not upset."""
    part = Range(byTime=RangeByTime(referenceTime=DateTime(after.replace(tzinfo=None)), count=_RECORDS_PER_REQUEST))
    for _ in range(_MAX_REQUESTS):
        reply, records = await network.ask(device, _page(network, device, instance, part))
        for record in records:
            yield record
        if not records or reply.firstSequenceNumber is None or _LAST_ITEM in raised_flags(reply.resultFlags):
            return
        following = reply.firstSequenceNumber + len(records)
        part = Range(
            bySequenceNumber=RangeBySequenceNumber(referenceSequenceNumber=following, count=_RECORDS_PER_REQUEST)
        )


async def _page(network: Network, device: str, instance: int, part: Any) -> tuple[Any, list[Any]]:
    request = ReadRangeRequest(
        objectIdentifier=ObjectIdentifier(("trend-log", instance)),
        propertyIdentifier="log-buffer",
        range=part,
        destination=await network.address(device),
    )
    reply = await network.app.request(request)
    return reply, list(reply.itemData.cast_out(ListOf(LogRecord))) if reply.itemCount else []


def _utc(stamp: Any, zone: tzinfo, previous: datetime) -> datetime | None:
    """In the hour that autumn repeats, the reading that keeps the log in order."""
    (year, month, day, _), (hour, minute, second, _) = stamp.date, stamp.time
    try:
        local = datetime(1900 + year, month, day, hour, minute, second % 255, tzinfo=zone)
    except ValueError:  # wildcards
        return None
    first, second_pass = local.astimezone(UTC), local.replace(fold=1).astimezone(UTC)
    return first if first > previous else max(first, second_pass)
