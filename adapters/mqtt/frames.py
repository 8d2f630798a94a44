"""Raw LoRaWAN frames, laid out as a model says."""

from collections.abc import Collection, Mapping, Sequence

from adapters.mqtt.models import DownlinkNumber, UplinkNumber, ValveModel
from service.ports import BmsError


def decode(model: ValveModel, frame: bytes) -> dict[str, float]:
    """The fields that the frame holds, as the network's decoder would name them."""
    fields = {}
    for name, field in model.fields.items():
        numbers = (_number(layout, frame) for layout in field.uplink)
        if (number := next((each for each in numbers if each is not None), None)) is not None:
            fields[name] = number
    return fields


def encode(model: ValveModel, changes: Collection[str], values_c: Mapping[str, float]) -> bytes:
    """`values_c` are by role. Raises BmsError."""
    due = [downlink for downlink in model.downlinks if set(downlink.on).intersection(changes)]
    parts = [part for downlink in due for part in downlink.bytes]
    return b"".join(bytes([part]) if isinstance(part, int) else _temperature(part, values_c) for part in parts)


def _temperature(layout: DownlinkNumber, values_c: Mapping[str, float]) -> bytes:
    if layout.role == "setpoint_c" and layout.role not in values_c:
        raise BmsError("its downlink restates the setpoint, which is not known yet")
    try:
        return round(values_c.get(layout.role, 0) * layout.per_k).to_bytes(layout.size)
    except OverflowError:
        raise BmsError(f"{values_c[layout.role]:g} °C does not fit its downlink") from None


def _number(layout: UplinkNumber, frame: bytes) -> float | None:
    try:
        if any(frame[place] != value for place, value in layout.when):
            return None
        whole = _integer(frame, layout.per_bytes, layout.per_mask) if layout.per_bytes else 1
        return round(_integer(frame, layout.bytes, layout.mask) / whole * layout.scale + layout.offset, 2)
    except (IndexError, ZeroDivisionError):
        return None


def _integer(frame: bytes, places: Sequence[int], mask: int) -> int:
    lowest_bit = mask & -mask
    return int.from_bytes([(frame[places[0]] & mask) // lowest_bit, *(frame[place] for place in places[1:])])
