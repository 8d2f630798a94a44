"""From a trend log to a Dataset: what stands in for each signal that was not logged."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from service.calibration.dataset import Dataset, ImputedSignal, Mask, spells
from service.core.errors import InputError
from service.core.timegrid import STEP, STEPS_PER_HOUR
from service.core.types import Array
from service.model.signals import NO_HEAT_C, Conditions
from service.model.sun import conditions
from service.site.bands import Calendar
from service.site.mapping import zone_point
from service.site.schema import Site
from service.trends.log import BRIGHTNESS, TrendLog
from service.trends.weather import LogWeather, weather_for_log

MOSTLY = 0.5  # a signal that covers less of the log than this counts as not logged
_CURVE_PIVOT_C = 8.0  # outdoors, at which a varying supply has its stated level
_BRIDGED_STEPS = 2 * STEPS_PER_HOUR
_AFTER_WINDOW_STEPS = 2 * STEPS_PER_HOUR


def preprocess(site: Site, log: TrendLog, weather_file: Path | None = None) -> Dataset:
    weather = weather_for_log(site, log, weather_file)
    signals = _Signals(site, log, notes=list(weather.report))
    outside = signals.conditions(weather)
    supply_c = signals.supply_c(outside.outdoor_c)
    setpoint_c, opening, guessed = signals.thermostats()
    known = np.isfinite(supply_c + outside.outdoor_c + outside.sun_w_m2.sum(axis=1))
    gain_w = signals.daylight_w(weather)
    signals.note_gaps(known)
    blind = np.vstack([guessed[:1], guessed])
    return Dataset(
        start=log.start,
        supply_c=supply_c,
        setpoint_c=setpoint_c,
        opening=opening,
        conditions=outside,
        gain_w=gain_w,
        known=known,
        temperature_c=np.where(blind, np.nan, signals.by_zone("temperature_c")),
        valve=signals.valve_readings(np.isfinite(opening) | guessed),
        meter_kwh=log.column("heat_meter_kwh"),
        disturbed=signals.under_open_windows(),
        imputed=tuple(signals.imputed),
        notes=tuple(signals.notes),
    )


@dataclass
class _Signals:
    """The log's last row only ends its last step, so signals are a row shorter than readings."""

    site: Site
    log: TrendLog
    notes: list[str]
    imputed: list[ImputedSignal] = field(default_factory=list)

    def by_zone(self, role: str) -> Array:
        return np.column_stack([self.log.column(zone_point(zone, role)) for zone in self.site.zones])

    def supply_c(self, outdoor_c: Array) -> Array:
        measured, heating = self.log.column("supply_c"), np.nan_to_num(self.log.column("heat_enable")[:-1], nan=1) > 0.5
        fall_k = measured[:-1] - measured[1:]
        supply_c = np.where(np.isnan(measured[1:]), self.log.column("supply_setpoint_c")[:-1], measured[1:])
        supply_c = _bridged(np.where(heating, supply_c, NO_HEAT_C))
        if not heating.any() or np.isfinite(supply_c[heating]).mean() < MOSTLY:
            return self._unlogged_supply_c(heating, outdoor_c)
        if np.isfinite(fall_k).any():
            # A step's mean lies between its two readings; where depends on how fast the boiler follows.
            effect = (np.nan_to_num(fall_k) * heating)[:, None]
            self.imputed.append(
                ImputedSignal("Supply: lag within a step", "steps", "supply_c", effect, 0, 0.3, (0, 0.7))
            )
        else:
            self.notes.append("The supply temperature was not logged, so its setpoint stands in.")
        return supply_c

    def _unlogged_supply_c(self, heating: Mask, outdoor_c: Array) -> Array:
        settings, boiler = self.site.calibration, self.site.boiler
        level_c = settings.supply_c or (boiler.supply_min_c + 2 * boiler.supply_max_c) / 3
        if settings.supply_c is None:
            effect = heating[:, None].astype(float)
            self.imputed.append(ImputedSignal("Supply temperature", "°C", "supply_c", effect, level_c, 10, (25, 95)))
        kind = "a fitted constant" if settings.supply_c is None else f"{level_c:g} °C"
        if settings.supply_varies:
            self._vary_supply(heating, outdoor_c)
        varying = ", varied with the weather and the hour" * settings.supply_varies
        self.notes.append(f"The supply temperature was not logged, so {kind} stands in{varying}.")
        return np.where(heating, level_c, NO_HEAT_C)

    def _vary_supply(self, heating: Mask, outdoor_c: Array) -> None:
        colder_k = (np.nan_to_num(_CURVE_PIVOT_C - outdoor_c) * heating)[:, None]
        self.imputed.append(ImputedSignal("Supply: heating curve's slope", "K/K", "supply_c", colder_k, 0, 0.7, (0, 3)))
        hours = self._local_hours()
        for hour in range(24):
            effect = ((hours == hour) & heating)[:, None].astype(float)
            self.imputed.append(ImputedSignal(f"Supply at {hour:02}:00", "K", "supply_c", effect, 0, 20, (-60, 40)))

    def _local_hours(self) -> Array:
        times = pd.date_range(self.log.start, periods=len(self.log) - 1, freq=STEP)
        return times.tz_convert(self.site.site.tz).hour.to_numpy()

    def conditions(self, weather: LogWeather) -> Conditions:
        logged = self.by_zone("occupied")
        scheduled = Calendar(self.site).bands(self.log.start, len(self.log)).occupied
        whole = conditions(self.site, weather.series, np.where(np.isnan(logged), scheduled, logged))[:-1]
        sun_w_m2 = _bridged(whole.sun_w_m2)
        if weather.clear_sky:
            self.imputed.append(
                ImputedSignal("Sun: share of a clear sky", "share", "sun_w_m2", sun_w_m2, 0.5, 0.3, (0, 1))
            )
            sun_w_m2 = 0.5 * sun_w_m2
        return Conditions(_bridged(whole.outdoor_c), whole.occupancy, sun_w_m2, whole.routine)

    def daylight_w(self, weather: LogWeather) -> Array:
        """Where the sun is not known, a room's brightness tells clouds and blinds."""
        lux = self.by_zone(BRIGHTNESS)[:-1]
        for index, (name, zone) in enumerate(self.site.zones.items()):
            seen = pd.Series(lux[:, index])
            if weather.clear_sky and seen.notna().mean() >= MOSTLY and seen.max() > 0:
                effect = np.zeros(lux.shape)
                effect[:, index] = seen.fillna(seen.groupby(self._local_hours()).transform("median")).fillna(0)
                spread = 20 * zone.floor_area_m2 / np.quantile(effect[effect > 0], 0.95)  # 20 W/m² when it is bright
                label = f"{name}: gain that follows its brightness"
                self.imputed.append(ImputedSignal(label, "W/lux", "gain_w", effect, 0, spread, (0, 10 * spread)))
        return np.zeros(lux.shape)

    def thermostats(self) -> tuple[Array, Array, Mask]:
        """Setpoints; positions that replace missing ones; and where there is neither, so that readings cannot count."""
        controlled = np.array([zone.controlled for zone in self.site.zones.values()])
        setpoint_c, valve = _bridged(self.by_zone("setpoint_c")[:-1]), self.by_zone("valve")
        missing = np.isnan(setpoint_c) & controlled
        opening = np.where(missing, (valve[:-1] + valve[1:]) / 2, np.nan)
        guessed = missing & np.isnan(opening)
        if controlled.any() and guessed[:, controlled].all():
            raise InputError(
                "the log has neither setpoints nor valve positions, so nothing says when rooms were heated; "
                'map trends.points."<zone>.setpoint_c" or "<zone>.valve"'
            )
        self._note_zones(np.isfinite(opening).mean(axis=0) > 0.1, "Valve positions stand in for missing setpoints in")
        self._note_zones(guessed.mean(axis=0) > 0.1, "Readings are left out while no setpoint or position is known in")
        # Such a room still warms its neighbours: let the thermostat hold it where it was seen.
        seen_c = pd.DataFrame(self.by_zone("temperature_c")[:-1]).ffill().fillna(20.0).to_numpy()
        return np.where(missing, seen_c, setpoint_c), opening, guessed

    def valve_readings(self, imposed: Mask) -> Array:
        """An on/off valve's position at one instant says little of the duty cycle that the model holds."""
        modulating = [zone.valve is not None and zone.valve.kind != "on-off" for zone in self.site.zones.values()]
        valve = self.by_zone("valve")
        if np.isnan(valve).all():
            self.notes.append("No valve position was logged, so radiators and flows are less well determined.")
        return np.where(~np.vstack([imposed[:1], imposed]) & modulating, valve, np.nan)

    def under_open_windows(self) -> Mask:
        opened = pd.DataFrame(self.by_zone("window_open") > 0)
        return opened.rolling(_AFTER_WINDOW_STEPS, min_periods=1).max().to_numpy() > 0

    def note_gaps(self, known: Mask) -> None:
        if gaps := spells(~known):
            self.notes.append(
                f"The weather or the supply is unknown for {(~known).sum() / STEPS_PER_HOUR:g} h, in {len(gaps)} "
                f"{'gap' if len(gaps) == 1 else 'gaps'}. The model starts afresh after each."
            )

    def _note_zones(self, concerned: Mask, text: str) -> None:
        if concerned.any():
            self.notes.append(f"{text} {', '.join(np.array(list(self.site.zones))[concerned])}.")


def _bridged(values: Array) -> Array:
    """Short gaps, such as a missed cycle, are interpolated. Longer ones stay empty from end to end."""
    columns = values.reshape(len(values), -1).copy()
    for column in columns.T:
        for first, stop in spells(np.isnan(column)):
            if first > 0 and stop < len(column) and stop - first <= _BRIDGED_STEPS:
                column[first:stop] = np.linspace(column[first - 1], column[stop], stop - first + 2)[1:-1]
    return columns.reshape(values.shape)
