"""What an object's flags and priority array say about its value."""

from typing import Any

from adapters.bacnet.network import Properties, Refused
from service.ports import Reading

# In-alarm, the first flag, is ignored: a room that is too cold is still measured.
FAULT, OVERRIDDEN, OUT_OF_SERVICE = 1, 2, 3


def is_absent(value: Any) -> bool:
    return isinstance(value, Refused) and value.code == "unknown-property"


def has_priorities(found: Properties) -> bool:
    return isinstance(found.get("priority-array"), list)


def is_held(found: Properties) -> bool:
    """Whether someone has taken the object out of its program's hands."""
    return bool(raised_flags(found.get("status-flags")) & {OVERRIDDEN, OUT_OF_SERVICE})


def raised_flags(flags: Any) -> set[int]:
    return {number for number, flag in enumerate(flags) if flag} if isinstance(flags, list) else set()


def reading_of(objid: str, found: Properties, priority: int | None, *, is_valve: bool) -> Reading:
    """`priority` is ours, for a point that we write."""
    value, flags = found.get("present-value"), raised_flags(found.get("status-flags"))
    reliability = found.get("reliability")
    unreliable = isinstance(reliability, int) and reliability != 0
    if isinstance(value, Refused):
        return Reading(None, problem=f"{objid}: {value}")
    if not isinstance(value, int | float):
        return Reading(None, problem=f"{objid} holds no number")
    if FAULT in flags or unreliable:
        return Reading(None, problem=f"{objid} reports a fault" + (f": {reliability}" if unreliable else ""))
    if priority is not None:
        return Reading(float(value), overridden=is_held(found) or _is_outranked(found.get("priority-array"), priority))
    if OUT_OF_SERVICE in flags:
        return Reading(None, problem=f"{objid} is out of service")
    if OVERRIDDEN in flags and not is_valve:  # a valve that is forced does stand there
        return Reading(None, problem=f"{objid} is set by hand, so it measures nothing")
    return Reading(float(value))


def _is_outranked(slots: Any, priority: int) -> bool | None:
    if not isinstance(slots, list):
        return None
    return any(slot.null is None for slot in list(slots)[: priority - 1])
