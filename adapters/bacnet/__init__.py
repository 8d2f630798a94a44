"""BACnet/IP, on bacpypes3."""

from adapters.bacnet.bms import BacnetBms
from service.ports import Bms, Connection


def connect(connection: Connection) -> Bms:
    return BacnetBms(connection)
