"""Reads neighbouring registers together, and writes them one point at a time."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from pymodbus.pdu import ModbusPDU

from adapters.deadline import usable_s
from adapters.modbus.link import Link, Silent, Unreachable
from adapters.modbus.registers import decode, encode, why_not_writable
from adapters.modbus.settings import Address, Options
from adapters.silence import Silence
from service.ports import Bms, BmsError, Connection, Reading

_MAX_REGISTERS = 120
_REFUSALS = {
    1: "it lacks this function",
    2: "it has no such address; numbers count from 0, so 40001 is 0",
    3: "it refuses the value",
    4: "it has a fault",
    6: "it is busy",
}
_Wait = Callable[[], float]  # how long the next request may wait


class _OutOfTime(BmsError):
    """Too little of the read's time is left to tell whether a device is silent."""


class ModbusBms(Bms):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._options = connection.parse_options(Options)
        self._addresses = connection.parse_addresses(Address)
        self._refuse_overlaps(connection)
        self._link = Link(self._options, connection.clock)
        self._silence = Silence(connection)
        self._written_devices = set(map(self._device, connection.written))

    def read(self, points: Sequence[str]) -> Mapping[str, Reading]:
        readings: dict[str, Reading] = {}
        problems: dict[int, str] = {}
        unasked = ""
        self._silence.try_again()
        try:
            self._read_runs(points, readings, problems)
        except (Unreachable, _OutOfTime) as error:
            unasked = str(error)
        self._silence.end_read(set(map(self._device, points)))
        if points and not readings:
            raise BmsError(next(iter(problems.values()), unasked))
        return {
            point: readings.get(point) or Reading(None, problem=problems.get(self._device(point), unasked))
            for point in points
        }

    def why_not_writable(self, point: str) -> str | None:
        return why_not_writable(self._connection, point, self._addresses[point])

    def write(self, point: str, value: float) -> None:
        if refusal := self.why_not_writable(point):
            raise BmsError(refusal)
        device, (send, content) = self._device(point), self._write_request(self._addresses[point], value)
        if self._silence.skips(self._link.server):
            raise Unreachable(f"no connection to {self._link.server}")
        if self._silence.skips(device, point):
            raise self._link.silent(device)
        others = sum(not self._silence.skips(other) for other in self._written_devices - {device})

        def wait_s() -> float:
            return self._silence.wait_s(self._options.timeout_s, usable_s(self._connection), others)

        try:
            self._request(point, wait_s, send, content)
        except Silent:
            self._silence.missed(device, point)
            raise
        except Unreachable:
            self._silence.missed(self._link.server)
            raise
        self._silence.answered(device, point)

    def release(self, point: str) -> bool:
        self._silence.try_again_in_a_new_call()  # for the safe value, which the service writes next
        return False

    def close(self) -> None:
        self._link.close()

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

    def _read_runs(self, points: Sequence[str], readings: dict[str, Reading], problems: dict[int, str]) -> None:
        """Fills `readings`, and `problems` by device. A gateway asks one device at a time, so the silent come last."""
        silence, whole_s = self._silence, usable_s(self._connection, reading=True)
        end, least_s = time.monotonic() + whole_s, min(self._options.timeout_s, whole_s / 20)
        waiting = {device for device in map(self._device, points) if not silence.is_silent(device)}

        def wait_s() -> float:
            if (left_s := end - time.monotonic()) <= least_s:
                raise _OutOfTime("no time was left to ask for it")
            return silence.wait_s(self._options.timeout_s, left_s, len(waiting))

        for run in sorted(self._runs(points), key=lambda run: silence.turn(self._device(run[0]), self._place(run[0]))):
            device, request = self._device(run[0]), self._place(run[0])
            waiting.discard(device)
            if silence.skips(device):
                continue
            try:
                self._read_run(run, wait_s, readings)
                silence.answered(device, request)
            except Silent as error:
                silence.missed(device, request)
                problems[device] = str(error)

    def _read_run(self, run: list[str], wait_s: _Wait, readings: dict[str, Reading]) -> None:
        try:
            readings.update(zip(run, map(Reading, self._fetch(run, wait_s)), strict=True))
        except (Silent, Unreachable, _OutOfTime):
            raise
        except BmsError as error:
            if len(run) == 1:
                readings[run[0]] = Reading(None, problem=str(error))
            else:
                for point in run:
                    self._read_run([point], wait_s, readings)

    def _fetch(self, run: list[str], wait_s: _Wait) -> list[float]:
        addresses, client = [self._addresses[point] for point in run], self._link.client
        first, count = addresses[0], max(address.end for address in addresses) - addresses[0].start
        read = {
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
        }[first.table]
        reply = self._request(run[0], wait_s, read, count=count)
        cells = reply.bits if first.is_bit else reply.registers
        if len(cells) < count:
            raise BmsError("the device's reply is too short")
        order = self._options.word_order
        return [decode(each, cells[each.start - first.start : each.end - first.start], order) for each in addresses]

    def _write_request(self, address: Address, value: float) -> tuple[Callable[..., ModbusPDU], Any]:
        client, multiple = self._link.client, self._options.write_multiple
        if address.is_bit:
            bit = bool(round(value))
            return (client.write_coils, [bit]) if multiple else (client.write_coil, bit)
        registers = encode(address, value, self._options.word_order)
        if multiple or len(registers) > 1:
            return client.write_registers, registers
        return client.write_register, registers[0]

    def _request(
        self, point: str, wait_s: _Wait, send: Callable[..., ModbusPDU], *values: Any, **more: Any
    ) -> ModbusPDU:
        device, start = self._device(point), self._addresses[point].start
        reply = self._link.exchange(partial(send, start, *values, device_id=device, **more), device, wait_s)
        if not reply.isError():
            return reply
        why = _REFUSALS.get(reply.exception_code, "it refuses the request")
        raise BmsError(f"device {device} answers with exception {reply.exception_code} at {start}: {why}")
