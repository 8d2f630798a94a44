"""Who runs the building in a cycle of a trial. Operators outrank the draw, and so does keeping the rooms warm."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from service.control.curve import preheat_steps
from service.control.safety_rules import ColdRoom, ColdRooms
from service.core.timegrid import STEPS_PER_HOUR
from service.records import Actor, CycleRecord, Mode
from service.records.cycle import Arm
from service.records.trial import Disturbance, OpenDay, Rival, Trial
from service.site.bands import Calendar, Departure
from service.site.schema import Site
from service.trial.schedule import arm_of, day_number, usual_calendar

RIVAL_NAMES: dict[Rival, str] = {"bms": "the BMS's own program", "curve": "the heating curve"}
_RIVAL_MODES: dict[Rival, Mode] = {"bms": Mode.SHADOW, "curve": Mode.CURVE}
_REQUEST_AHEAD_STEPS = 12 * STEPS_PER_HOUR  # time for the controller to warm a room for a request
_BEFORE_PREHEAT_STEPS = 2 * STEPS_PER_HOUR  # in which a BMS's watchdog acts, and a rival makes up for a cool start
_LONGEST_WAIT_STEPS = 8 * STEPS_PER_HOUR  # in a day: in some buildings, a band is always about to rise
_STANDING_IN: dict[Disturbance, str] = {
    "mode": "an operator has asked for it",
    "request": "the BMS does not know of a band, booking or closure that was set here",
    "cold": "a room is cold",
    "handover": "rooms must be warmed up first",
}


@dataclass(frozen=True)
class Turn:
    mode: Mode  # that the cycle carries out
    arm: Arm | None  # in charge; None while an operator has chosen another mode
    disturbance: Disturbance | None = None
    reason: str | None = None  # in place of the cycle's usual one

    def noted_in(self, record: CycleRecord) -> CycleRecord:
        """A reason that tells of trouble stays."""
        is_sound = not (record.failed_writes or record.fallback) and (record.actor != Actor.BMS) == self.mode.writes
        return replace(record, trial_arm=self.arm, reason=self.reason if self.reason and is_sound else record.reason)


class Turns:
    def __init__(self, site: Site) -> None:
        self._site, self._calendar, self._usual = site, Calendar(site), usual_calendar(site)
        self._heated = np.array([bool(zone.radiators) for zone in site.zones.values()])

    def turn(
        self,
        trial: Trial,
        today: OpenDay | None,
        time: datetime,
        mode: Mode,
        departures: Sequence[Departure],
        cold: Sequence[ColdRoom],
    ) -> Turn:
        """`mode` is the operator's, and `cold` comes from `rooms_to_warm`."""
        if mode != Mode.CONTROL:
            return Turn(mode, None, "mode")
        design, disturbance = trial.design, self._unusual(trial, time, departures)
        number, rival = day_number(design, time, self._site.site.tz), RIVAL_NAMES[design.rival]
        # The rival's block waits for its first day to be opened, since the trial may end with the day before.
        if today is None or number < 0 or "control" in (arm_of(design, number), today.day.arm):
            return Turn(mode, "control", disturbance)
        if why := self._why_stand_in(trial, today, time, departures, cold):
            reason = f"The controller stands in for {rival} in the trial: {_STANDING_IN[why]}."
            return Turn(mode, "control", disturbance or why, reason)
        return Turn(_RIVAL_MODES[design.rival], "rival", disturbance, f"It is the turn of {rival} in the trial.")

    def _unusual(self, trial: Trial, time: datetime, departures: Sequence[Departure]) -> Disturbance | None:
        """The same whichever arm is drawn."""
        opening = [each for each in departures if each.occupied is not False]
        usual, real = self._usual.bands(time, 1, opening), self._calendar.bands(time, 1, departures)
        if 2 * real.occupied[0, self._heated].sum() < usual.occupied[0, self._heated].sum():
            return "closure"
        return "request" if self._is_unknown_to_rival(trial, time, departures) else None

    def _is_unknown_to_rival(self, trial: Trial, time: datetime, departures: Sequence[Departure]) -> bool:
        if trial.design.rival != "bms" or not departures:
            return False
        asked, stated = (self._calendar.bands(time, _REQUEST_AHEAD_STEPS, each) for each in (departures, ()))
        return bool((asked.low_c != stated.low_c)[:, self._heated].any())

    def _why_stand_in(
        self, trial: Trial, today: OpenDay, time: datetime, departures: Sequence[Departure], cold: Sequence[ColdRoom]
    ) -> Disturbance | None:
        if trial.control_until and time < trial.control_until:
            return "mode"
        if self._is_unknown_to_rival(trial, time, departures):
            return "request"
        if today.rival_in_charge:
            return "cold" if any(room.needs_alarm for room in cold) else None
        if cold:
            return "cold"
        # The controller may have put off heating that the rival would have begun by now.
        low_c = self._calendar.bands(time, preheat_steps(self._site) + _BEFORE_PREHEAT_STEPS + 1, departures).low_c
        is_rising = (low_c > low_c[0])[:, self._heated].any()
        return "handover" if is_rising and today.day.disturbed.get("handover", 0) < _LONGEST_WAIT_STEPS else None


def rooms_to_warm(site: Site, state: ColdRooms, last: CycleRecord | None) -> list[ColdRoom]:
    """The cold rooms, less those with an open window or a thermostat turned down, which no controller can cure."""
    names, rooms = list(site.zones), []
    for zone in state.cold():
        seen = last.zones.get(names[zone]) if last else None
        if not (seen and (seen.window_open or (seen.setting_c is not None and seen.setting_c < seen.low_c))):
            rooms.append(state.rooms[zone])
    return rooms
