"""Thermostats and actuators that differ from their data sheet, minute by minute."""

import numpy as np

from service.core.types import Array
from service.model.layout import Layout
from service.simulation.devices import Devices

MOST_FELT_K = 4.0
WAX_TRAVEL_S = 180.0


class Thermostats:
    """What changes is in the building's `memory`, which is passed in."""

    def __init__(self, devices: Devices, layout: Layout) -> None:
        self._devices, self._layout = devices, layout
        self._controlled = np.isin(np.arange(len(layout.zones)), layout.controlled)
        self.are_as_stated = devices == Devices(gain_factor=devices.gain_factor)  # in all but a parameter

    def felt_setpoints(self, memory: dict[str, Array], setpoint_c: Array, into_step_s: float) -> Array:
        """The setpoints on which a thermostat that measured the true air would act alike."""
        devices = self._devices
        if self.are_as_stated:
            return setpoint_c
        if into_step_s >= devices.delay_s or "setpoint_c" not in memory:
            step_k = devices.step_k
            memory["setpoint_c"] = np.round(setpoint_c / step_k) * step_k if step_k else setpoint_c
        return memory["setpoint_c"] - self._felt_k(memory)

    def stem_positions(self, memory: dict[str, Array], command: Array, now_s: float, duration_s: float) -> Array:
        """A wax actuator is switched fully on and off, each zone at its own time, and needs a while to follow."""
        if not (period_s := self._devices.pulse_period_s):
            return command
        phase = (now_s / period_s + 0.37 * np.arange(len(command))) % 1
        powered = phase + duration_s / period_s / 2 < command
        moved = np.clip(memory["opening"] + np.where(powered, 1, -1) * duration_s / WAX_TRAVEL_S, 0, 1)
        return np.where(self._controlled, moved, command)

    def sensor_errors_k(self, memory: dict[str, Array]) -> Array:
        return self._felt_k(memory) * self._devices.sensor_on_head

    def _felt_k(self, memory: dict[str, Array]) -> Array:
        layout, state, zones = self._layout, memory["state"], len(self._controlled)
        summed_k = np.bincount(layout.radiator_zone, state[layout.metal] - state[layout.radiator_zone], zones)
        excess_k = summed_k / np.maximum(np.bincount(layout.radiator_zone, minlength=zones), 1)
        return np.clip(self._devices.radiator_share * excess_k, 0, MOST_FELT_K) * self._controlled
