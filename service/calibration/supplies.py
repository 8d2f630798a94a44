"""The circuits' supply, return and flow from a trend log, with what stands in for a supply that was not logged."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from service.calibration.dataset import ImputedSignal, Mask, spells
from service.calibration.signals import MOSTLY, bridged, local_hours
from service.control.curve import curve_supplies_c
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.diagnostics.hot_water import HotWaterDetector
from service.estimation.estimate import is_return_telling, kg_s
from service.estimation.water_readings import LEAST_FLOW_SHARE
from service.model.signals import NO_HEAT_C
from service.site.circuits import Circuit
from service.site.schema import Site
from service.trends.log import TrendLog

_CURVE_PIVOT_C = 8.0  # outdoors, at which a varying supply has its stated level
_AFTER_HOT_WATER_STEPS = STEPS_PER_HOUR


@dataclass
class Supplies:
    """Arrays have a column for each circuit. Signals have a row for each step, and readings one more."""

    supply_c: Array
    return_c: Array
    flow_kg_s: Array
    hot_water: Mask
    imputed: list[ImputedSignal] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def after_hot_water(self) -> Mask:
        """Readings that a charge has just disturbed."""
        return (
            pd.Series(np.append(0, self.hot_water)).rolling(_AFTER_HOT_WATER_STEPS, min_periods=1).max().to_numpy() > 0
        )


def logged_supplies(site: Site, log: TrendLog, outdoor_c: Array) -> Supplies:
    circuits = site.plant_room.circuits

    def columns(role: str) -> Array:
        return np.column_stack([log.column(circuit.point(role)) for circuit in circuits])

    measured_c, heating = columns("supply_c"), np.nan_to_num(log.column("heat_enable")[:-1], nan=1) > 0.5
    offset_c = curve_supplies_c(site, outdoor_c) + columns("supply_offset_k")[:-1]
    offset_c = np.clip(offset_c, [each.supply_min_c for each in circuits], [each.supply_max_c for each in circuits])
    asked_c = np.where(np.isnan(offset_c), columns("supply_setpoint_c")[:-1], offset_c)
    asked_c = np.where(heating[:, None], asked_c, NO_HEAT_C)
    supply_c, hot_water = _without_hot_water(site, log.column("hot_water"), asked_c, measured_c)
    flows = np.append(False, heating & ~hot_water)[:, None]
    flow_kg_s = np.where(flows, kg_s(site, columns("flow_m3_h")), np.nan)
    is_slow = flow_kg_s < LEAST_FLOW_SHARE * np.nan_to_num(flow_kg_s).max(axis=0)
    is_telling = flows & ~is_slow & is_return_telling(np.vstack([measured_c[:1], measured_c[:-1]]), measured_c)
    found = Supplies(
        bridged(np.where(heating[:, None], supply_c, NO_HEAT_C)),
        np.where(is_telling, columns("return_c"), np.nan),
        flow_kg_s,
        hot_water,
    )
    if hot_water.any():
        found.notes.append(f"{len(spells(hot_water))} charges of hot water are left out of the readings and the meter.")
    for circuit in circuits:
        fall_k = np.where(hot_water, 0, -np.diff(measured_c[:, circuit.index]))
        _StandIns(site, log, circuit, heating, found).complete(fall_k, outdoor_c)
    return found


def _without_hot_water(site: Site, reported: Array, asked_c: Array, measured_c: Array) -> tuple[Array, Mask]:
    """The supply that reached the emitters, and the steps in which a tank was charged."""
    detector, charged = HotWaterDetector(), np.zeros(len(asked_c), dtype=bool)
    supply_c = np.where(np.isnan(measured_c[1:]), asked_c, measured_c[1:])
    for row in range(len(supply_c)):
        detector.update(site.hot_water, reported[row + 1], asked_c[row], measured_c[row], measured_c[row + 1])
        supply_c[row], charged[row] = (
            detector.emitters_c(site.hot_water, asked_c[row], supply_c[row]),
            detector.disturbed_step,
        )
    return supply_c, charged


@dataclass(frozen=True)
class _StandIns:
    """For one circuit."""

    site: Site
    log: TrendLog
    circuit: Circuit
    heating: Mask
    found: Supplies

    @property
    def _of(self) -> str:
        return f" of {self.circuit.name}" if self.circuit.prefix else ""

    def complete(self, fall_k: Array, outdoor_c: Array) -> None:
        supply_c = self.found.supply_c[:, self.circuit.index]
        if not self.heating.any() or np.isfinite(supply_c[self.heating]).mean() < MOSTLY:
            supply_c[:] = np.where(self.heating, self._unlogged_c(outdoor_c), NO_HEAT_C)
        elif np.isfinite(fall_k[~self.found.hot_water]).any():
            # A step's mean lies between its two readings; where depends on how fast the source follows.
            self._add(": lag within a step", "steps", np.nan_to_num(fall_k), 0, 0.3, (0, 0.7))
        else:
            self.found.notes.append(f"The supply temperature{self._of} was not logged, so its setpoint stands in.")

    def _unlogged_c(self, outdoor_c: Array) -> Array | float:
        settings, circuit, missing = (
            self.site.calibration,
            self.circuit,
            f"The supply temperature{self._of} was not logged",
        )
        if circuit.settings.bms_curve:
            self._add(": difference from the curve", "K", 1.0, 0, 5, (-20, 20))
            self.found.notes.append(f"{missing}, so the BMS's curve stands in.")
            return circuit.curve_c(self.site.control.curve, outdoor_c)
        level_c = settings.supply_c or (circuit.supply_min_c + 2 * circuit.supply_max_c) / 3
        if settings.supply_c is None:
            self._add(" temperature", "°C", 1.0, level_c, 10, (25, 95))
        if settings.supply_varies:
            self._add(": heating curve's slope", "K/K", np.nan_to_num(_CURVE_PIVOT_C - outdoor_c), 0, 0.7, (0, 3))
            hours = local_hours(self.site, self.log)
            for hour in range(24):
                self._add(f" at {hour:02}:00", "K", hours == hour, 0, 20, (-60, 40))
        kind = "a fitted constant" if settings.supply_c is None else f"{level_c:g} °C"
        varying = ", varied with the weather and the hour" * settings.supply_varies
        self.found.notes.append(f"{missing}, so {kind} stands in{varying}.")
        return level_c

    def _add(
        self,
        title: str,
        unit: str,
        by_step: np.ndarray | float,
        guess: float,
        spread: float,
        bounds: tuple[float, float],
    ) -> None:
        effect = np.zeros(self.found.supply_c.shape)
        effect[:, self.circuit.index] = by_step * self.heating
        self.found.imputed.append(
            ImputedSignal(f"Supply{self._of}{title}", unit, "supply_c", effect, guess, spread, bounds)
        )
