"""Lists the objects of devices."""

import asyncio
from collections.abc import Sequence
from typing import Any

from adapters.bacnet.network import Network, Properties, Refused
from adapters.bacnet.settings import MAX_INSTANCE, OBJECT_TYPES
from service.ports import BmsError, OfferedPoint

MAX_OBJECTS = 20_000
_ANY_DEVICE = f"device,{MAX_INSTANCE + 1}"
_DESCRIBED = ("object-name", "present-value", "units", "description")
_LOG_DESCRIBED = ("object-name", "log-device-object-property")


async def browse(network: Network, devices: Sequence[str], within_s: float) -> list[OfferedPoint]:
    """Side by side. The first device is the default one, which addresses need not name."""
    errors: dict[str, str] = {}

    async def listed(device: str) -> list[OfferedPoint]:
        try:
            async with asyncio.timeout(within_s):
                return await _browse_device(network, device, named=device != devices[0])
        except BmsError as error:
            errors[device] = str(error)
        except TimeoutError:
            errors[device] = f"device {device} takes too long; use the BMS's own point list"
        return [OfferedPoint({"device": device}, "not listed", errors[device])]

    lists = await asyncio.gather(*map(listed, devices))
    if len(errors) == len(devices):
        raise BmsError(errors[devices[0]])
    return [point for points in lists for point in points]


async def _browse_device(network: Network, device: str, *, named: bool) -> list[OfferedPoint]:
    own = await network.device_object(device)
    objects = [str(objid) for objid in await _object_list(network, device, own)]
    values = [objid for objid in objects if objid.partition(",")[0] in OBJECT_TYPES.values()]
    logs = [objid for objid in objects if objid.startswith("trend-log,")]
    found: dict[str, Properties] = {}
    await network.read_many(device, {**dict.fromkeys(values, _DESCRIBED), **dict.fromkeys(logs, _LOG_DESCRIBED)}, found)
    log_of = {_logged_object(found[log], own): int(log.partition(",")[2]) for log in logs}
    return [_offer(objid, found[objid], device if named else None, log_of.get(objid)) for objid in values]


async def _object_list(network: Network, device: str, own: str) -> list[Any]:
    try:
        return list(await network.read(device, own, "object-list"))
    except Refused:  # too long for a device that cannot segment
        count = await network.read(device, own, "object-list", 0)
    if count > MAX_OBJECTS:
        raise BmsError(f"device {device} has more than {MAX_OBJECTS} objects; use the BMS's own point list")
    return [await network.read(device, own, "object-list", index + 1) for index in range(count)]


def _logged_object(log: Properties, own: str) -> str | None:
    """The object of this device whose present value the log holds. A reference may name the device, or leave it out."""
    source: Any = log.get("log-device-object-property")
    if str(getattr(source, "propertyIdentifier", None)) != "present-value":
        return None
    is_local = source.deviceIdentifier is None or str(source.deviceIdentifier) in (own, _ANY_DEVICE)
    return str(source.objectIdentifier) if is_local else None


def _offer(objid: str, found: Properties, device: str | None, log: int | None) -> OfferedPoint:
    known = {prop: value for prop, value in found.items() if not isinstance(value, Refused | None)}
    if isinstance(known.get("present-value"), float):
        known["present-value"] = f"{known['present-value']:.6g}"
    more = {key: value for key, value in (("device", device), ("trend_log", log)) if value is not None}
    detail = " ".join(str(known[prop]) for prop in _DESCRIBED[1:] if prop in known)
    return OfferedPoint({"object": objid, **more} if more else objid, str(known.get("object-name", "")), detail)
