"""A real bacpypes3 device on loopback."""

import asyncio
import socket

from bacpypes3.apdu import AbortPDU, ComplexAckPDU, ReadRangeACK
from bacpypes3.appservice import ABORTED
from bacpypes3.basetypes import DateTime, DeviceObjectPropertyReference, LogRecord, LogRecordLogDatum
from bacpypes3.constructeddata import ListOf
from bacpypes3.errors import ExecutionError, UnrecognizedService
from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.analog import AnalogInputObject, AnalogValueObjectCmd
from bacpypes3.local.binary import BinaryValueObjectCmd
from bacpypes3.local.device import DeviceObject
from bacpypes3.local.object import Object
from bacpypes3.object import TrendLogObject
from bacpypes3.pdu import IPv4Address
from bacpypes3.primitivedata import Null, Real

from tests.adapters.bench import SENSORS, SETPOINTS, LoopThread

RECORDS_PER_REPLY = 10


class _TrendLog(Object, TrendLogObject):
    pass


class _Application(NormalApplication):
    """Counts requests, and serves ReadRange, which bacpypes3 leaves to its users."""

    def __init__(self, device, *arguments):
        super().__init__(*arguments)
        self.stand_in = device

    async def indication(self, apdu):
        self.stand_in.requests.append(type(apdu).__name__)
        if not (self.stand_in.silent or self.stand_in.ignores(apdu)):
            await super().indication(apdu)
            return
        for transaction in list(self.asap.serverTransactions):  # forgotten, so that a repeat is counted too
            if (transaction.pdu_address, transaction.invokeID) == (apdu.pduSource, apdu.apduInvokeID):
                transaction.set_state(ABORTED)

    async def response(self, apdu):
        """As a device does that cannot segment."""
        if isinstance(apdu, ComplexAckPDU) and len(apdu.encode().pduData) + 3 > self.stand_in.max_reply:
            destination = apdu.pduDestination
            apdu = AbortPDU(True, apdu.apduInvokeID, "segmentation-not-supported")
            apdu.pduDestination = destination
        await super().response(apdu)

    async def do_ReadPropertyMultipleRequest(self, apdu):
        if not self.stand_in.reads_multiple:
            raise UnrecognizedService()
        await super().do_ReadPropertyMultipleRequest(apdu)

    async def do_ReadRangeRequest(self, apdu):
        if apdu.objectIdentifier[1] not in self.stand_in.logs:
            raise ExecutionError(errorClass="object", errorCode="unknownObject")
        log = self.stand_in.logs[apdu.objectIdentifier[1]]
        by_time, count = apdu.range.byTime, RECORDS_PER_REPLY
        if by_time and by_time.count < 0:
            if not self.stand_in.reads_backwards:
                raise ExecutionError(errorClass="services", errorCode="parameterOutOfRange")
            earlier = sum(time < by_time.referenceTime.datetime for time, _ in log)
            first = max(earlier + by_time.count, 0)
            count = min(count, earlier - first)
        elif by_time:
            after = by_time.referenceTime.datetime
            first = next((index for index, (time, _) in enumerate(log) if time > after), len(log))
        else:
            first = apdu.range.bySequenceNumber.referenceSequenceNumber - 1
        records = [
            LogRecord(timestamp=DateTime(time), logDatum=LogRecordLogDatum(**datum))
            for time, datum in log[first : first + count]
        ]
        reply = ReadRangeACK(
            objectIdentifier=apdu.objectIdentifier,
            propertyIdentifier=apdu.propertyIdentifier,
            resultFlags=[first == 0, first + len(records) == len(log), 0],
            itemCount=len(records),
            itemData=ListOf(LogRecord)(records),
            firstSequenceNumber=first + 1,
            context=apdu,
        )
        await self.response(reply)


def free_udp_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class BacnetDevice:
    adapter = "bacnet"
    unknown_address = "analog-input,999"

    def __init__(self, max_reply=1476):
        self.loop, self.endpoint = LoopThread(), f"127.0.0.1:{free_udp_port()}"
        self.options = {"device": self.endpoint, "local": "127.0.0.1:0", "timeout_s": 5}
        self.objects, self.logs, self.requests = {}, {}, []
        self.silent, self.reads_multiple, self.max_reply = False, True, max_reply
        self.reads_backwards, self.ignores = True, lambda request: False
        self.app = self.loop.call(self._start)
        for point, value in SENSORS.items():
            self.add(point, AnalogInputObject, value)
        for point, value in SETPOINTS.items():
            self.add(point, BinaryValueObjectCmd if point == "heat_enable" else AnalogValueObjectCmd, value)

    async def _start(self):
        us = DeviceObject(objectIdentifier=("device", 7), objectName="plant room")
        app = _Application(self, us, IPv4Address(self.endpoint.replace(":", "/32:")))
        await asyncio.gather(*app.normal.server._transport_tasks)
        return app

    def add(self, point, kind, value, **properties):
        def inside():
            units = {"units": "degrees-celsius"} if "Analog" in kind.__name__ else {}
            self.objects[point] = kind(
                objectIdentifier=(kind.objectType, len(self.objects) + 1),
                objectName=point,
                presentValue=value if units else int(value),
                **units,
                **properties,
            )
            self.app.add_object(self.objects[point])

        self.loop.call(inside)

    def add_log(self, instance, point, records, **reference):
        """`records` are (local time, datum). The log names its own device, as bacnet-stack's do."""
        own = {"propertyIdentifier": "present-value", "deviceIdentifier": ("device", 7)}
        source = DeviceObjectPropertyReference(objectIdentifier=self.objects[point].objectIdentifier, **own | reference)
        named = {"objectIdentifier": ("trend-log", instance), "objectName": f"log {instance}"}
        self.loop.call(lambda: self.app.add_object(_TrendLog(**named, logDeviceObjectProperty=source)))
        self.logs[instance] = records

    def address(self, point):
        return str(self.objects[point].objectIdentifier)

    def get(self, point):
        return float(self.objects[point].presentValue)

    def set(self, point, value):
        """As an operator would, if the object can be commanded."""
        if isinstance(self.objects[point], AnalogValueObjectCmd):
            self.command(point, value, 8)
        else:
            self.change(point, presentValue=value)

    def command(self, point, value, priority):
        value = Null(()) if value is None else Real(value)
        self.loop.call(lambda: self.objects[point].write_property("presentValue", value, None, priority))

    def change(self, point, **properties):
        for name, value in properties.items():
            self.loop.call(lambda name=name, value=value: setattr(self.objects[point], name, value))

    def slot(self, point, priority):
        return self.objects[point].priorityArray[priority - 1].real

    def stop(self):
        self.silent = True

    def start(self):
        self.silent = False

    def close(self):
        self.loop.call(self.app.close)
        self.loop.close()
