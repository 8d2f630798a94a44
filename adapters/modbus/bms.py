"""Reads neighbouring registers together, and writes them one point at a time."""

import logging
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException, ModbusIOException
from pymodbus.pdu import ModbusPDU

from adapters.modbus.settings import Address, Options
from service.ports import Bms, BmsError, Connection, Reading

_MAX_REGISTERS = 120
_REFUSALS = {
    1: "it lacks this function",
    2: "it has no such address; numbers count from 0, so 40001 is 0",
    3: "it refuses the value",
    4: "it has a fault",
    6: "it is busy",
}
_GATEWAY_FAILURES = (10, 11)


class _Unreachable(BmsError):
    """No connection to the server."""


class _Silent(BmsError):
    """No answer from one device."""


class ModbusBms(Bms):
    def __init__(self, connection: Connection) -> None:
        self._options = options = connection.parse_options(Options)
        self._addresses = connection.parse_addresses(Address)
        self._refuse_overlaps(connection)
        self._client = ModbusTcpClient(options.host, port=options.port, timeout=options.timeout_s, retries=1)
        # It logs every failed attempt; the service logs a loss once.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

    def read(self, points: Sequence[str]) -> Mapping[str, Reading]:
        readings: dict[str, Reading] = {}
        silent: dict[int, str] = {}
        for run in self._runs(points):
            device = self._device(run[0])
            try:
                if device not in silent:
                    readings |= self._read_run(run)
            except _Silent as error:
                silent[device] = str(error)
        if silent and not readings:
            raise BmsError(next(iter(silent.values())))
        return {point: readings.get(point) or Reading(None, problem=silent[self._device(point)]) for point in points}

    def why_not_writable(self, point: str) -> str | None:
        table = self._addresses[point].table
        return (
            None if table in ("holding", "coil") else f"Modbus cannot write `{table}`; map a holding register or coil"
        )

    def write(self, point: str, value: float) -> None:
        if refusal := self.why_not_writable(point):
            raise BmsError(refusal)
        address, client, multiple = self._addresses[point], self._client, self._options.write_multiple
        if address.is_bit:
            bit = bool(round(value))
            self._request(point, *((client.write_coils, [bit]) if multiple else (client.write_coil, bit)))
        elif len(registers := self._encode(address, value)) > 1 or multiple:
            self._request(point, client.write_registers, registers)
        else:
            self._request(point, client.write_register, registers[0])

    def close(self) -> None:
        self._client.close()

    def _device(self, point: str) -> int:
        own = self._addresses[point].device_id
        return self._options.device_id if own is None else own

    def _place(self, point: str) -> tuple[int, str, int]:
        return self._device(point), self._addresses[point].table, self._addresses[point].start

    def _refuse_overlaps(self, connection: Connection) -> None:
        owners: dict[tuple[int, str, int], str] = {}
        for point in sorted(connection.written):
            address = self._addresses[point]
            for number in range(address.start, address.end):
                if (other := owners.setdefault((self._device(point), address.table, number), point)) != point:
                    raise connection.bad_address(point, f"{other} is written to {number} too; check numbers and types")

    def _runs(self, points: Sequence[str]) -> Iterator[list[str]]:
        """Points with no gap between them: many devices refuse a read that spans an unused register."""
        run: list[str] = []
        for point in sorted(points, key=self._place):
            if run and not self._extends(run, point):
                yield run
                run = []
            run.append(point)
        if run:
            yield run

    def _extends(self, run: list[str], point: str) -> bool:
        first, last, address = (self._addresses[name] for name in (run[0], run[-1], point))
        same_table = self._place(point)[:2] == self._place(run[0])[:2]
        return same_table and address.start <= last.end and address.end - first.start <= _MAX_REGISTERS

    def _read_run(self, run: list[str]) -> dict[str, Reading]:
        try:
            return dict(zip(run, map(Reading, self._fetch(run)), strict=True))
        except (_Silent, _Unreachable):
            raise
        except BmsError as error:
            if len(run) == 1:
                return {run[0]: Reading(None, problem=str(error))}
            return {point: self._read_run([point])[point] for point in run}

    def _fetch(self, run: list[str]) -> list[float]:
        addresses, client = [self._addresses[point] for point in run], self._client
        first, count = addresses[0], max(address.end for address in addresses) - addresses[0].start
        read = {
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
        }[first.table]
        reply = self._request(run[0], read, count=count)
        cells = reply.bits if first.is_bit else reply.registers
        if len(cells) < count:
            raise BmsError("the device's reply is too short")
        return [self._decode(each, cells[each.start - first.start : each.end - first.start]) for each in addresses]

    def _decode(self, address: Address, cells: Sequence[int]) -> float:
        number: Any = cells[0] if address.is_bit else self._client.convert_from_registers(cells, *self._layout(address))
        return float(number)

    def _encode(self, address: Address, value: float) -> list[int]:
        number = value if address.type.startswith("float") else round(value)
        try:
            return self._client.convert_to_registers(number, *self._layout(address))
        except (struct.error, OverflowError):
            raise BmsError(f"{value:g} does not fit in a {address.type}; check the point's type and scale") from None

    def _layout(self, address: Address) -> tuple[Any, Any]:
        return self._client.DATATYPE[address.type.upper()], address.word_order or self._options.word_order

    def _request(self, point: str, send: Callable[..., ModbusPDU], *values: Any, **more: Any) -> ModbusPDU:
        device, start = self._device(point), self._addresses[point].start
        reply = self._exchange(lambda: send(start, *values, device_id=device, **more), device)
        if not reply.isError():
            return reply
        if reply.exception_code in _GATEWAY_FAILURES:
            raise _Silent(f"the gateway cannot reach device {device}")
        why = _REFUSALS.get(reply.exception_code, "it refuses the request")
        raise BmsError(f"device {device} answers with exception {reply.exception_code} at {start}: {why}")

    def _exchange(self, send: Callable[[], ModbusPDU], device: int) -> ModbusPDU:
        server = f"{self._options.host}:{self._options.port}"
        was_open = self._client.connected
        try:
            return send()
        except (ModbusException, OSError, UnicodeError) as error:
            self._client.close()
            if was_open:  # servers and firewalls drop a connection that idles between cycles
                return self._exchange(send, device)
            if isinstance(error, ModbusIOException):
                raise _Silent(f"device {device} at {server} does not answer") from None
            raise _Unreachable(f"no connection to {server}") from None
