"""Requests to devices. Every failure leaves here as a BmsError, though bacpypes3's own are no Exception."""

import asyncio
import contextlib
import socket
from collections.abc import Awaitable, Sequence
from typing import Any

from bacpypes3.apdu import AbortPDU, ErrorRejectAbortNack, RejectPDU
from bacpypes3.appservice import ABORTED
from bacpypes3.basetypes import ErrorType
from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import Address, IPv4Address

from adapters.bacnet.settings import Options
from service.ports import BmsError

# Seven objects with their priority arrays fit in 480 bytes, so a small device needs no segmentation.
OBJECTS_PER_REQUEST = 7
_SILENCES = ("no-response", "tsm-timeout", "server-timeout")

Properties = dict[str, Any]  # a property that could not be read holds its Refused


class Silent(BmsError):
    """The device does not answer."""


class Refused(BmsError):
    """The device answers with an error."""

    def __init__(self, code: object, *, rejected: bool = False) -> None:
        super().__init__(f"the device answers {code}")
        self.code, self.rejected = str(code), rejected


class Network:
    """Made and used inside a running event loop."""

    def __init__(self, options: Options) -> None:
        self._timeout_s = options.timeout_s
        self._reads_singly: set[str] = set()
        us = DeviceObject(
            objectIdentifier=("device", options.instance),
            objectName="hydronic",
            maxApduLengthAccepted=1476,
            apduTimeout=round(1000 * options.timeout_s),
            numberOfApduRetries=1,
        )
        self.app = NormalApplication(us, _free_endpoint(options.local))

    async def address(self, device: str) -> Address:
        station, routed, router = device.rpartition("@")
        if not routed:
            return Address(router)
        # We send no broadcasts, so nobody can be asked for the route.
        await self.app.nsap.update_router_references(None, Address(router), [int(station.partition(":")[0])])
        return Address(station)

    async def ask(self, device: str, request: Awaitable[Any]) -> Any:
        try:
            return await asyncio.wait_for(request, 2 * self._timeout_s + 1)
        except ErrorRejectAbortNack as error:
            if not (isinstance(error, AbortPDU) and str(error.reason) in _SILENCES):
                raise Refused(error.reason, rejected=isinstance(error, RejectPDU)) from None
        except TimeoutError:
            pass
        except Exception as error:  # a reply that does not decode can raise almost anything
            raise Refused(f"in a form that cannot be read ({type(error).__name__})") from None
        raise Silent(f"device {device} does not answer")

    async def read(self, device: str, objid: str, prop: str, index: int | None = None) -> Any:
        return await self.ask(device, self.app.read_property(await self.address(device), objid, prop, index))

    async def write(self, device: str, objid: str, value: Any, priority: int) -> None:
        address = await self.address(device)
        await self.ask(device, self.app.write_property(address, objid, "present-value", value, priority=priority))

    async def device_object(self, device: str) -> str:
        """Most devices answer to the wildcard instance. The others may answer a Who-Is directly."""
        with contextlib.suppress(Refused):
            return str(await self.read(device, "device,4194303", "object-identifier"))
        answers = await self.ask(device, self.app.who_is(address=await self.address(device), timeout=self._timeout_s))
        if not answers:
            raise BmsError(f"device {device} does not tell its instance; use the BMS's own point list")
        return str(answers[0].iAmDeviceIdentifier)

    async def read_many(self, device: str, wanted: dict[str, Sequence[str]], found: dict[str, Properties]) -> None:
        """Fills `found` as it goes, so that a device that falls silent halfway loses only the rest."""
        objects = list(wanted)
        for first in range(0, len(objects), OBJECTS_PER_REQUEST):
            batch = objects[first : first + OBJECTS_PER_REQUEST]
            found |= await self._read_batch(device, {objid: wanted[objid] for objid in batch})

    def drop_requests(self) -> None:
        """bacpypes3 would repeat a request that we stopped waiting for: an old write, in the next cycle."""
        for transaction in list(self.app.asap.clientTransactions):
            transaction.set_state(ABORTED)

    def close(self) -> None:
        self.app.close()

    async def _read_batch(self, device: str, wanted: dict[str, Sequence[str]]) -> dict[str, Properties]:
        if device not in self._reads_singly:
            try:
                return await self._read_multiple(device, wanted)
            except Refused as error:
                if error.rejected:
                    self._reads_singly.add(device)
        if len(wanted) > 1:  # too large for the device, or one object spoils the request
            items = list(wanted.items())
            first = await self._read_batch(device, dict(items[: len(items) // 2]))
            return first | await self._read_batch(device, dict(items[len(items) // 2 :]))
        return {
            objid: {prop: await self._read_or_refusal(device, objid, prop) for prop in props}
            for objid, props in wanted.items()
        }

    async def _read_multiple(self, device: str, wanted: dict[str, Sequence[str]]) -> dict[str, Properties]:
        parameters = [part for objid, props in wanted.items() for part in (objid, list(props))]
        results = await self.ask(device, self.app.read_property_multiple(await self.address(device), parameters))
        found: dict[str, Properties] = {objid: {} for objid in wanted}
        for objid, prop, _, value in results or ():
            with contextlib.suppress(KeyError):
                found[str(objid)][str(prop)] = Refused(value.errorCode) if isinstance(value, ErrorType) else value
        return found

    async def _read_or_refusal(self, device: str, objid: str, prop: str) -> Any:
        try:
            return await self.read(device, objid, prop)
        except Refused as error:
            return error


def _free_endpoint(local: str) -> IPv4Address:
    """bacpypes3 would share a port that is taken, and would retry a wrong address for ever."""
    host, _, port = local.partition(":")
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind((host, int(port)))
            return IPv4Address(f"{host}/32:{probe.getsockname()[1]}")
    except OSError as error:
        raise BmsError(f"cannot use {local} as our own address: {error.strerror}; change `local`") from None
