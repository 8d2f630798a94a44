"""A real pymodbus server on loopback."""

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.adapters.bench import SENSORS, SETPOINTS, LoopThread
from tests.servers import free_port

FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_NUMBERS = {point: 100 + number for number, point in enumerate(SENSORS | SETPOINTS)}


class ModbusServer:
    """Device 1, with 200 cells in each table."""

    adapter = "modbus"
    unknown_address = 5000

    def __init__(self):
        self.loop, self.requests = LoopThread(), []
        self.options = {"host": "127.0.0.1", "port": free_port(), "timeout_s": 5}
        self._server = self.loop.call(self._build)
        self.start()
        for point, value in (SENSORS | SETPOINTS).items():
            self.set(point, value)

    def _build(self):
        bits = [[SimData(0, values=[False] * 208, datatype=DataType.BITS)] for _ in range(2)]
        registers = [[SimData(0, count=200, values=0, datatype=DataType.REGISTERS)] for _ in range(2)]
        device = SimDevice(id=1, simdata=(*bits, *registers))
        return ModbusTcpServer(device, address=("127.0.0.1", self.options["port"]), trace_pdu=self._trace)

    def _trace(self, sending, pdu):
        if not sending:
            self.requests.append(pdu.function_code)
        return pdu

    def cells(self, table, start, count=1):
        return self.loop.call(lambda: self._server.async_getValues(1, FUNCTIONS[table], start, count))[:count]

    def fill(self, table, start, cells):
        self.loop.call(lambda: self._server.async_setValues(1, FUNCTIONS[table], start, cells))

    def address(self, point):
        return _NUMBERS[point]

    def get(self, point):
        return float(self.cells("holding", _NUMBERS[point])[0])

    def set(self, point, value):
        self.fill("holding", _NUMBERS[point], [int(value) % 65_536])

    def start(self):
        self.loop.call(lambda: self._server.serve_forever(background=True))

    def stop(self):
        stopped = self._server
        self.loop.call(stopped.shutdown)
        self._server = self.loop.call(self._build)
        self._server.context = stopped.context

    def close(self):
        self.loop.call(self._server.shutdown)
        self.loop.close()
