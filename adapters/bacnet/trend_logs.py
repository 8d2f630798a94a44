"""History from a device's trend logs, which are stamped in its local time."""

from collections.abc import AsyncIterator
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

from bacpypes3.apdu import ReadRangeRequest
from bacpypes3.basetypes import DateTime, LogRecord, Range, RangeBySequenceNumber, RangeByTime
from bacpypes3.constructeddata import ListOf
from bacpypes3.primitivedata import ObjectIdentifier

from adapters.bacnet.network import Network, Refused
from adapters.bacnet.status import FAULT, OUT_OF_SERVICE, raised_flags
from service.ports import Reading

_RECORDS_PER_REQUEST = 200  # a device sends as many as fit
_RECORDS_BEFORE = 5  # enough to look past notes on the log's own status, and few enough for any reply
_MAX_REQUESTS = 5000
_LAST_ITEM = 1  # of the result flags
_NUMBERS = ("realValue", "unsignedValue", "signedValue", "enumValue", "booleanValue")


async def read_trend_log(
    network: Network, device: str, instance: int, period: tuple[datetime, datetime], zone: tzinfo, found: list[Reading]
) -> None:
    """Fills `found` as it goes, so that a read that is cut off loses only the rest."""
    start, end = period
    found += await _value_at(network, device, instance, start, zone)
    previous = start
    async for record in _records(network, device, instance, _by_time(start, zone, _RECORDS_PER_REQUEST)):
        if (time := _utc(record.timestamp, zone, previous)) is None:
            continue
        if time > end:
            break
        previous = time
        found += _reading(record, time)


async def _value_at(network: Network, device: str, instance: int, start: datetime, zone: tzinfo) -> list[Reading]:
    """The last sample up to `start`. A point that is logged on change may have none after it."""
    part = _by_time(start + timedelta(seconds=1), zone, -_RECORDS_BEFORE)
    try:
        _, records = await network.ask(device, _page(network, device, instance, part))
    except Refused:  # not every device reads backwards
        return []
    for record in reversed(records):
        time = _utc(record.timestamp, zone, datetime.min.replace(tzinfo=UTC))
        if time and time <= start and record.logDatum.logStatus is None and record.logDatum.timeChange is None:
            return _reading(record, time)
    return []


def _reading(record: Any, time: datetime) -> list[Reading]:
    """Empty if the record holds no sound value."""
    numbers = [number for kind in _NUMBERS if (number := getattr(record.logDatum, kind)) is not None]
    sound = numbers and not raised_flags(record.statusFlags) & {FAULT, OUT_OF_SERVICE}
    return [Reading(float(numbers[0]), time)] if sound else []


def _by_time(time: datetime, zone: tzinfo, count: int) -> Any:
    """The records after `time`, or with a negative count before it; never one at that very time."""
    return Range(byTime=RangeByTime(referenceTime=DateTime(time.astimezone(zone).replace(tzinfo=None)), count=count))


async def _records(network: Network, device: str, instance: int, part: Any) -> AsyncIterator[Any]:
    """`part` finds the place. The rest is read by sequence number, which a clock change does not upset."""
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
