"""Adds each cycle to the open day of a trial, and closes the day when the next begins."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.control.curve import preheat_steps
from service.control.safety_rules import COLD_K
from service.core.timegrid import STEP, STEPS_PER_HOUR, steps_between
from service.model.model import Model
from service.ports import WeatherSeries
from service.records import Actor, AlarmCondition, AlarmKind, CycleRecord, Elapsed
from service.records.state import StoredArray
from service.records.trial import Day, Disturbance, MeterState, OpenDay, RoomSums, Trial
from service.site.bands import Calendar, Departure
from service.site.schema import Site
from service.trial.days import why_left_out
from service.trial.meters import Meters
from service.trial.reference import Reference
from service.trial.schedule import arm_of, day_number, day_start
from service.trial.turns import Turn

_MOST_OWED = 0.25  # of a day's energy, which a meter that reports seldom or has frozen may show a day late
_HOURS = 1 / STEPS_PER_HOUR


class Ledger:
    """For one trial, with one version of the model."""

    def __init__(self, model: Model, meters: Meters) -> None:
        self.model, self._site, self._meters = model, model.site, meters
        self._calendar, self._reference = Calendar(model.site), Reference(model, meters)

    def add(
        self,
        trial: Trial,
        today: OpenDay | None,
        record: CycleRecord,
        turn: Turn,
        conditions: Sequence[AlarmCondition],
        departures: Sequence[Departure],
    ) -> tuple[Trial, OpenDay | None]:
        """Changes `today` in place. The trial is a new object if a day has ended."""
        design, steps = trial.design, steps_between(today.time, record.time) if today else 0
        if (number := day_number(design, record.time, self._site.site.tz)) < 0:
            return trial, today
        if today is None or steps < 0:  # if the clock went back, the open day is lost
            today = OpenDay(trial.started, Day(number, arm_of(design, number)), record.time)
            today.meters = {point: MeterState(record.readings.get(point)) for point in design.meters}
        elif steps:
            self._add_past(today, record, steps, departures)
        if number != today.day.number:
            trial = self._close(trial, today, number)
        today.time, today.rival_in_charge = record.time, turn.arm == "rival"
        today.disturbance = turn.disturbance or (None if _ran(self._site, record, turn, conditions) else "outage")
        today.price_per_kwh = self._meters.prices_per_kwh(record)
        today.stored_kwh = None if record.state is None else self._reference.stored_kwh(np.array(record.state))
        today.calibration = record.calibration
        return trial, today

    def _add_past(self, today: OpenDay, record: CycleRecord, steps: int, departures: Sequence[Departure]) -> None:
        day, past = today.day, record.elapsed if steps == 1 else None
        if past and record.state and past.outdoor_source != "assumed":
            self._add_step(today, record, past, departures)
        for point, state in today.meters.items():
            rise_kwh = self._meters.rise_kwh(state, record.readings.get(point), steps)
            self._meters.add(day.metered, {point: rise_kwh or 0}, today.price_per_kwh)
            day.meters_sound &= rise_kwh is not None
        day.prices_known &= None not in today.price_per_kwh.values()

    def _add_step(self, today: OpenDay, record: CycleRecord, past: Elapsed, departures: Sequence[Departure]) -> None:
        day, state = today.day, np.array(record.state)
        day.steps += 1
        if today.disturbance:
            _disturb(day, today.disturbance, 1)
        bands = self._calendar.bands(record.time - STEP, preheat_steps(self._site) + 1, departures)
        day.outdoor_c += (past.outdoor_c - day.outdoor_c) / day.steps
        day.sun_w_m2 += (past.ghi_w_m2 - day.sun_w_m2) / day.steps
        day.occupied_share += (float(bands.occupied[0].mean()) - day.occupied_share) / day.steps
        _add_rooms(self._site, day.rooms, record)
        if today.stored_kwh is not None and today.calibration == record.calibration:
            day.metered.stored_kwh += self._reference.stored_kwh(state) - today.stored_kwh
        for point, kwh in self._meters.modelled_kwh(np.array([past.heat_w]), np.array([past.bought_w])).items():
            today.meters[point].owed_kwh += kwh

        states = today.reference.array() if today.reference else None
        if states is None or states.shape != (2, len(state)):  # at the start, or after the building was edited
            states = np.array([state, state])
        weather = np.array([[past.outdoor_c], [past.ghi_w_m2], [past.dni_w_m2], [past.dhi_w_m2]])
        self._reference.advance(states, day, WeatherSeries(record.time - STEP, *weather), bands, today.price_per_kwh)
        today.reference = StoredArray.of(states)

    def _close(self, trial: Trial, today: OpenDay, number: int) -> Trial:
        design, day, local = trial.design, today.day, self._site.site.tz
        length = steps_between(day_start(design, day.number, local), day_start(design, day.number + 1, local))
        if length > day.steps:
            _disturb(day, "outage", length - day.steps)
        owed_kwh = sum(state.owed_kwh for state in today.meters.values())
        is_behind = owed_kwh > _MOST_OWED * max(day.reference.kwh, day.metered.kwh)
        day.meters_sound &= not is_behind
        days = {each.number: each for each in trial.days}
        day.left_out = why_left_out(day, days.get(day.number - 1))
        days.setdefault(day.number, day)

        today.day = Day(number, arm_of(design, number), meters_sound=not is_behind)
        for state in today.meters.values():
            state.owed_kwh = 0.0
        if today.reference and (states := today.reference.array()).shape == (2, self.model.layout.states):
            self._reference.warm(states)
            today.reference = StoredArray.of(states)
        return replace(trial, days=tuple(days.values()))


def _ran(site: Site, record: CycleRecord, turn: Turn, conditions: Sequence[AlarmCondition]) -> bool:
    """Whether the arm that is in charge has the building in hand."""
    kinds = {condition.kind for condition in conditions}
    # A BMS's own program may well stop the boiler or the pump at night. It is a failure if that leaves a room cold.
    if kinds & {AlarmKind.BOILER, AlarmKind.FLOW} and kinds & {AlarmKind.COLD, AlarmKind.FROST}:
        return False
    if turn.arm == "control":
        return record.is_controlled(site)
    is_released = not record.failed_writes and not kinds & {AlarmKind.RELEASE, AlarmKind.SECOND_DAEMON}
    is_in_charge = record.actor == Actor.CURVE if turn.mode.writes else is_released
    return is_in_charge and record.is_obeyed(site) and not record.is_blind


def _disturb(day: Day, disturbance: Disturbance, steps: int) -> None:
    day.disturbed[disturbance] = day.disturbed.get(disturbance, 0) + steps


def _add_rooms(site: Site, sums: RoomSums, record: CycleRecord) -> None:
    for name, zone in record.zones.items():
        if site.zones[name].radiators and zone.temperature_c is not None:
            cold_k, warm_k = max(zone.low_c - zone.temperature_c, 0), max(zone.temperature_c - zone.high_c, 0)
            sums.too_cold_kh += cold_k * _HOURS
            sums.too_warm_kh += warm_k * _HOURS
            if zone.occupied:
                sums.occupied_h += _HOURS
                sums.in_band_h += _HOURS * (round(cold_k + warm_k, 6) <= COLD_K)
                sums.temperature_ch += zone.temperature_c * _HOURS
