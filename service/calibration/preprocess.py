"""From a trend log to a Dataset: what stands in for each signal that was not logged."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from service.calibration.dataset import Dataset, ImputedSignal, Mask, spells
from service.calibration.meter import without_doubtful_meter
from service.calibration.signals import MOSTLY, bridged, local_hours
from service.calibration.supplies import logged_supplies
from service.core.errors import InputError
from service.core.timegrid import STEPS_PER_HOUR
from service.core.types import Array
from service.model.signals import Conditions
from service.model.sun import conditions
from service.site.bands import Calendar
from service.site.mapping import zone_point
from service.site.schema import Site
from service.trends.log import BRIGHTNESS, TrendLog
from service.trends.weather import LogWeather, weather_for_log

_AFTER_WINDOW_STEPS = 2 * STEPS_PER_HOUR


def preprocess(site: Site, log: TrendLog, weather_file: Path | None = None) -> Dataset:
    weather = weather_for_log(site, log, weather_file)
    signals = _Signals(site, log, notes=list(weather.report))
    outside = signals.conditions(weather)
    water = logged_supplies(site, log, outside.outdoor_c)
    signals.imputed += water.imputed
    signals.notes += water.notes
    setpoint_c, opening, guessed = signals.thermostats()
    known = np.isfinite(water.supply_c.sum(axis=1) + outside.outdoor_c + outside.sun_w_m2.sum(axis=1))
    gain_w = signals.daylight_w(weather)
    signals.note_gaps(known)
    blind = np.vstack([guessed[:1], guessed])
    data = Dataset(
        start=log.start,
        supply_c=water.supply_c,
        setpoint_c=setpoint_c,
        opening=opening,
        conditions=outside,
        gain_w=gain_w,
        known=known,
        temperature_c=np.where(blind, np.nan, signals.by_zone("temperature_c")),
        valve=signals.valve_readings(np.isfinite(opening) | guessed),
        meter_kwh=log.column("heat_meter_kwh"),
        disturbed=signals.under_open_windows() | water.after_hot_water[:, None],
        return_c=water.return_c,
        flow_kg_s=water.flow_kg_s,
        hot_water=water.hot_water,
        imputed=tuple(signals.imputed),
        notes=tuple(signals.notes),
    )
    return without_doubtful_meter(site, data)


@dataclass
class _Signals:
    """The log's last row only ends its last step, so signals are a row shorter than readings."""

    site: Site
    log: TrendLog
    notes: list[str]
    imputed: list[ImputedSignal] = field(default_factory=list)

    def by_zone(self, role: str) -> Array:
        return np.column_stack([self.log.column(zone_point(zone, role)) for zone in self.site.zones])

    def conditions(self, weather: LogWeather) -> Conditions:
        logged = self.by_zone("occupied")
        scheduled = Calendar(self.site).bands(self.log.start, len(self.log)).occupied
        whole = conditions(self.site, weather.series, np.where(np.isnan(logged), scheduled, logged))[:-1]
        sun_w_m2 = bridged(whole.sun_w_m2)
        if weather.clear_sky:
            self.imputed.append(
                ImputedSignal("Sun: share of a clear sky", "share", "sun_w_m2", sun_w_m2, 0.5, 0.3, (0, 1))
            )
            sun_w_m2 = 0.5 * sun_w_m2
        return Conditions(bridged(whole.outdoor_c), whole.occupancy, sun_w_m2, whole.routine)

    def daylight_w(self, weather: LogWeather) -> Array:
        """Where the sun is not known, a room's brightness tells clouds and blinds."""
        lux = self.by_zone(BRIGHTNESS)[:-1]
        for index, (name, zone) in enumerate(self.site.zones.items()):
            seen = pd.Series(lux[:, index])
            if weather.clear_sky and seen.notna().mean() >= MOSTLY and seen.max() > 0:
                effect = np.zeros(lux.shape)
                effect[:, index] = seen.fillna(
                    seen.groupby(local_hours(self.site, self.log)).transform("median")
                ).fillna(0)
                spread = 20 * zone.floor_area_m2 / np.quantile(effect[effect > 0], 0.95)  # 20 W/m² when it is bright
                label = f"{name}: gain that follows its brightness"
                self.imputed.append(ImputedSignal(label, "W/lux", "gain_w", effect, 0, spread, (0, 10 * spread)))
        return np.zeros(lux.shape)

    def thermostats(self) -> tuple[Array, Array, Mask]:
        """Setpoints; positions that replace missing ones; and where there is neither, so that readings cannot count."""
        controlled = np.array([zone.controlled for zone in self.site.zones.values()])
        setpoint_c, valve = bridged(self.by_zone("setpoint_c")[:-1]), self.by_zone("valve")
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
