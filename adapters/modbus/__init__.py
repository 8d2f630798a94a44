"""Modbus TCP, on pymodbus."""

from adapters.modbus.bms import ModbusBms
from service.ports import Bms, Connection


def connect(connection: Connection) -> Bms:
    return ModbusBms(connection)
