"""A Modbus gateway on loopback whose devices can fall silent. It serves functions 3 and 6."""

import socketserver
import struct
import threading
from collections import defaultdict


class _Handler(socketserver.StreamRequestHandler):
    def handle(self):
        gateway = self.server.gateway
        gateway.connections += 1
        while len(request := self.rfile.read(12)) == 12:
            transaction, _, _, device, function, start, number = struct.unpack(">HHHBBHH", request)
            gateway.requests.append((device, function))
            if device not in gateway.silent and (device, function, start) not in gateway.ignored:
                reply = gateway.answer(device, function, start, number)
            elif gateway.manner == "exception":
                reply = bytes([function | 0x80, 11])
            elif gateway.manner == "hang up":
                return
            else:
                continue
            self.wfile.write(struct.pack(">HHHB", transaction, 0, len(reply) + 1, device) + reply)


class Gateway:
    adapter = "modbus"

    def __init__(self):
        self.registers = defaultdict(lambda: 20)  # by device and number
        self.silent, self.ignored = set(), set()  # devices; and (device, function, number)
        self.manner = "nothing"  # or "exception" or "hang up": what it does when a device gives no answer
        self.requests, self.connections = [], 0
        self._server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Handler)
        self._server.gateway, self._server.daemon_threads = self, True
        self.options = {"host": "127.0.0.1", "port": self._server.server_address[1], "timeout_s": 0.3}
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def answer(self, device, function, start, number):
        if function == 6:
            self.registers[device, start] = number
            return struct.pack(">BHH", function, start, number)
        values = [self.registers[device, start + offset] for offset in range(number)]
        return struct.pack(f">BB{number}H", function, 2 * number, *values)

    def unanswered(self):
        """The silent devices that were asked since the last call, once for each time-out."""
        asked, self.requests = self.requests, []
        return [device for device, _ in asked if device in self.silent]

    def close(self):
        self._server.shutdown()
        self._server.server_close()
