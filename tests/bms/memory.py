"""A BMS in memory with no priorities, whose faults a test sets."""

import threading
from collections import defaultdict

from service.ports import Bms, Reading


class MemoryBms(Bms):
    def __init__(self):
        self.values = defaultdict(lambda: 1.0)  # plausible for every sensor
        self.values |= {"supply_setpoint_c": 40.0} | {f"room-{n}.setpoint_c": 19.0 for n in range(2, 6)}
        self.readings = {}  # returned as they are
        self.writes, self.threads = [], set()
        self.before_read = lambda: None
        self.on_write = self.values.__setitem__
        self.closed = 0

    def read(self, points):
        self.threads.add(threading.current_thread())
        self.before_read()
        return {point: self.readings.get(point, Reading(self.values[point])) for point in points}

    def why_not_writable(self, point):
        return None

    def write(self, point, value):
        if point != "heartbeat":
            self.writes.append((point, value))
        self.on_write(point, value)

    def close(self):
        self.closed += 1
