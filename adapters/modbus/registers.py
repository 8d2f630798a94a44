"""Numbers as registers hold them."""

import math
import struct
from collections.abc import Sequence
from typing import Any

from pymodbus.client import ModbusTcpClient

from adapters.modbus.settings import Address, WordOrder
from adapters.ranges import why_out_of_range
from service.ports import BmsError, Connection


def decode(address: Address, cells: Sequence[int], order: WordOrder) -> float:
    number: Any = (
        cells[0] if address.is_bit else ModbusTcpClient.convert_from_registers(cells, *_layout(address, order))
    )
    return float(number)


def encode(address: Address, value: float, order: WordOrder) -> list[int]:
    number = value if address.type.startswith("float") else round(value)
    try:
        return ModbusTcpClient.convert_to_registers(number, *_layout(address, order))
    except (struct.error, OverflowError):
        raise BmsError(f"{value:g} does not fit in a {address.type}; check the point's type and scale") from None


def why_not_writable(connection: Connection, point: str, address: Address) -> str | None:
    if address.table not in ("holding", "coil"):
        return f"Modbus cannot write `{address.table}`; map a holding register or coil"
    if address.is_bit:
        # Any number but 0 sets a coil, so a heartbeat that goes back to 0 toggles it.
        toggles = point == "heartbeat" and connection.write_ranges.get(point, (0, 1))[0] == 0
        cure = "set min = 0 and max = 1 on the point, or map a holding register"
        return why_out_of_range(connection, point, "a coil", (0, math.inf if toggles else 1), cure)
    if address.type.startswith("float"):
        return None
    count = 2 ** (16 * (address.end - address.start))
    limits = (0, count - 1) if address.type.startswith("u") else (-count // 2, count // 2 - 1)
    cure = f"it takes {limits[0]} to {limits[1]}, so change its type, or the point's min, max or scale"
    return why_out_of_range(connection, point, f"this {address.type}", limits, cure)


def _layout(address: Address, order: WordOrder) -> tuple[Any, Any]:
    return ModbusTcpClient.DATATYPE[address.type.upper()], address.word_order or order
