"""One TCP connection to a server or gateway. A request is sent once, and waits for one time-out."""

import logging
from collections.abc import Callable
from datetime import timedelta

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException, ModbusIOException
from pymodbus.pdu import ModbusPDU

from adapters.modbus.settings import Options
from service.ports import BmsError, Clock

_GATEWAY_FAILURES = (10, 11)
# Firewalls forget a connection that idles between cycles, and a request on it would look like a silent device.
_LONGEST_IDLE = timedelta(seconds=30)


class Unreachable(BmsError):
    """No connection to the server."""


class Silent(BmsError):
    """No answer from one device."""


class Link:
    def __init__(self, options: Options, clock: Clock) -> None:
        self.server = f"{options.host}:{options.port}"
        self.client = ModbusTcpClient(options.host, port=options.port, timeout=options.timeout_s, retries=0)
        self._clock, self._used_at = clock, clock.now()
        # It logs every failed attempt; the service logs a loss once.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

    def exchange(self, send: Callable[[], ModbusPDU], device: int, wait_s: Callable[[], float]) -> ModbusPDU:
        """The device's own reply, which may be a refusal."""
        now = self._clock.now()
        if abs(now - self._used_at) > _LONGEST_IDLE:
            self.close()
        self._used_at, was_open = now, self.client.connected
        self._connect(wait_s())
        self._set_timeout(wait_s())
        try:
            reply = send()
        except (ModbusException, OSError) as error:
            self.close()  # or a late reply would meet the next request
            if was_open and not isinstance(error, ModbusIOException):  # the server had closed its end
                return self.exchange(send, device, wait_s)
            raise self.silent(device) from None
        if reply.isError() and reply.exception_code in _GATEWAY_FAILURES:
            raise Silent(f"the gateway cannot reach device {device}")
        return reply

    def silent(self, device: int) -> Silent:
        return Silent(f"device {device} at {self.server} does not answer")

    def close(self) -> None:
        self.client.close()

    def _connect(self, timeout_s: float) -> None:
        self._set_timeout(timeout_s)
        try:
            connected = self.client.connect()
        except UnicodeError:  # a host name that cannot be encoded
            connected = False
        if not connected:
            raise Unreachable(f"no connection to {self.server}")

    def _set_timeout(self, timeout_s: float) -> None:
        for part in (self.client, self.client.transaction):  # each has its own copy
            part.comm_params.timeout_connect = max(timeout_s, 0.001)
