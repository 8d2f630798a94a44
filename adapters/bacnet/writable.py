"""Whether an object can take what the service will write to it."""

from typing import Any

from adapters.ranges import why_out_of_range
from service.ports import Connection

_MOST_STATES = 1024  # more than objects have; only the device knows the true number
_BINARY = (0, 1), "set min = 0 and max = 1 on the point, or map an analog value"
_MULTI_STATE = (1, _MOST_STATES), "states count from 1, so for states 1 and 2 set offset = -1 and max = 1 on the point"
_WHOLE_NUMBERS = {
    "binary-output": _BINARY,
    "binary-value": _BINARY,
    "multi-state-output": _MULTI_STATE,
    "multi-state-value": _MULTI_STATE,
    "integer-value": ((-(2**31), 2**31 - 1), "check the point's scale, min and max"),
    "positive-integer-value": ((0, 2**32 - 1), "check the point's offset, min and max"),
}


def why_not_writable(connection: Connection, point: str, object_type: str) -> str | None:
    if not object_type.endswith(("-output", "-value")):
        return "an input object cannot be written; map a value or an output object"
    if object_type not in _WHOLE_NUMBERS:
        return None
    return why_out_of_range(connection, point, f"this {object_type}", *_WHOLE_NUMBERS[object_type])


def why_too_few_states(connection: Connection, point: str, states: Any) -> str | None:
    """`states` is the object's number-of-states, as it was read."""
    highest = round(connection.write_ranges.get(point, (0, 0))[1])
    if not isinstance(states, int) or highest <= states:
        return None
    return str(
        connection.bad_address(point, f"it has {states} states, but {highest} is written; lower the point's max")
    )
