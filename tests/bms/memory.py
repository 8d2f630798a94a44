"""A BMS in memory with no priorities, whose faults a test sets."""

import threading
from collections import defaultdict

from service.ports import Bms, Reading


class MemoryBms(Bms):
    def __init__(self):
        self.values = defaultdict(lambda: 1.0)  # plausible for every role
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
        self.writes.append((point, value))
        self.on_write(point, value)

    def close(self):
        self.closed += 1
