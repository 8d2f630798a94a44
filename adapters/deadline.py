"""Ending a call while the service still waits for it."""

import logging
from collections.abc import Collection, Mapping

from service.ports import Connection, Reading

log = logging.getLogger(__name__)

_SHARE = 0.9  # of the time left; the rest is for handing over the result
_LEAST_SPARE_S = 0.3


def usable_s(connection: Connection, *, reading: bool = False) -> float:
    """How long the call in progress may still wait for devices."""
    left_s = min(connection.time_left_s(), connection.deadline_s) if reading else connection.time_left_s()
    return max(min(_SHARE * left_s, left_s - _LEAST_SPARE_S), left_s / 2)


def usable_logs(
    connection: Connection, logs: Mapping[str, list[Reading]], whole: Collection[str]
) -> dict[str, list[Reading]]:
    """What was fetched of a history. A setpoint's last sample holds from then on, so half its log would mislead."""
    usable = {
        point: samples
        for point, samples in logs.items()
        if point in whole or (samples and point not in connection.written)
    }
    if usable and len(whole) < len(logs):
        log.warning("BMS %r gave only %d of %d logs in full", connection.name, len(whole), len(logs))
    return usable
