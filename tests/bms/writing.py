"""The writer over a client, driven point by point."""

from typing import NamedTuple

from service.bms.held_points import load_held_points
from service.bms.writer import SetpointWriter, WriteOrder, WriteReport
from service.core.timegrid import floor_to_step
from service.core.timeouts import TimeoutRunner
from service.records.saver import Saver
from service.site.actuators import actuator_table


class WriteResult(NamedTuple):
    outcome: str
    applied: float | None  # what the point holds now
    sent: float | None = None
    problem: str | None = None


class Writing:
    """It skips the question whether the whole site can be controlled, since tests map only some points."""

    def __init__(self, site, client, clock, stored=None):
        self._client, self._clock = client, clock
        held = load_held_points(None, Saver(None, TimeoutRunner("disk", None)), None, client)
        self.writer = SetpointWriter(actuator_table(site, client.specs), client, [], held, clock, stored)

    def __getattr__(self, name):
        return getattr(self._client, name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.close()

    def read(self):
        return self.writer.observe(self._client.read(), floor_to_step(self._clock.now()))

    def write(self, values, believed=None):
        report = WriteReport()
        self.writer._take_points()
        self.writer._write(
            report, WriteOrder(values, values, believed=believed or {}), floor_to_step(self._clock.now())
        )
        return {name: self._result(name, report) for name in values if name in self.writer.points.states}

    def release(self):
        self.writer._take_points()
        return self.writer.release_all().failed

    def _result(self, name, report):
        state, sent = self.writer.points.states[name], report.written.get(name)
        if name in report.failed:
            return WriteResult("failed", state.applied, None, report.failed[name])
        outcome = "overridden" if state.is_overridden else "unchanged" if sent is None else "written"
        return WriteResult(outcome, state.applied, sent)


def writing(open_client, site, *arguments, **options):
    """Called as `open_client` or `client_over` is, whose last positional argument is the clock."""
    return Writing(site, open_client(site, *arguments, **options), arguments[-1])
