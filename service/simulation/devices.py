"""The kinds of device that a simulated plant can have in place of those in the site file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from service.core.errors import InputError, suggest

_KINDS: dict[str, dict[str, Any]] = {
    "radio-heads": {"radiator_share": 0.06, "step_k": 0.5, "delay_s": 600},
    "wax-actuators": {"pulse_period_s": 1200},
    "sensor-on-head": {"radiator_share": 0.12, "sensor_on_head": True},
}
DEVICE_NAMES = (*_KINDS, "gain=FACTOR")
_GAINS = (0.1, 5)


@dataclass(frozen=True)
class Devices:
    """Of every zone that takes a setpoint. The controller is told none of this."""

    gain_factor: float = 1.0  # on the stated gain
    radiator_share: float = 0.0  # of the radiator's excess over the room, which the thermostat feels
    sensor_on_head: bool = False  # the room's reading comes from that thermostat
    step_k: float = 0.0  # it rounds its setpoint to this
    delay_s: float = 0.0  # and acts on a new one this much later, within the quarter hour
    pulse_period_s: float = 0.0  # the valve is open for the commanded share of each period, and otherwise shut


def parse_devices(texts: Sequence[str]) -> Devices:
    fields: dict[str, Any] = {}
    for text in texts:
        name, _, value = text.partition("=")
        if name == "gain":
            fields["gain_factor"] = _gain(value)
        elif text in _KINDS:
            fields |= _KINDS[text]
        else:
            raise InputError(f"--device: no device is named {text!r}; {suggest(text, DEVICE_NAMES)}")
    return Devices(**fields)


def _gain(text: str) -> float:
    try:
        if _GAINS[0] <= float(text) <= _GAINS[1]:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"--device gain={text}: give a factor from {_GAINS[0]} to {_GAINS[1]}, such as gain=2.4")
