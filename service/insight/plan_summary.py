"""The plan in plain words."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from service.core.timegrid import STEP, steps_between
from service.insight.comfort import TOLERANCE_K
from service.records import Actor, CycleRecord, Mode, PlanRecord, ZonePlan
from service.site.schema import Site

_NOTABLE_SUPPLY_K = 3
_FLAT_K = 0.1  # a room this close to its lowest has not begun to warm
_SHUT = 0.05
_WIDE_OPEN = 0.9


@dataclass(frozen=True)
class Preheat:
    zone: str  # the first to start
    start: datetime
    due: datetime  # when its band rises
    target_c: float


@dataclass(frozen=True)
class Explanation:
    text: str
    leading_zone: str | None = None  # it sets the supply temperature
    preheat: Preheat | None = None


def explain(site: Site, record: CycleRecord) -> Explanation:
    plan = record.plan
    row = steps_between(plan.start, record.time) if plan else 0
    if plan is None or record.actor == Actor.CURVE or not 0 <= row < len(plan.supply_c):
        return Explanation(_without_plan(record))
    zones = {name: plan.zones[name] for name in site.controlled_zones if name in plan.zones}
    leader = max(plan.zones, key=lambda name: plan.zones[name].supply_pull)
    leading_zone = leader if plan.zones[leader].supply_pull > 0 else None
    preheats = filter(None, (_preheat(name, zone, plan.start, row) for name, zone in zones.items()))
    preheat = min(preheats, key=lambda one: one.start, default=None)
    words = _Words(site, record, plan, row)
    parts = [words.supply(), words.leader(leading_zone), words.preheat(preheat), words.shortfall(zones)]
    lead_in = "If in control: " if record.mode == Mode.SHADOW else ""
    return Explanation(lead_in + " ".join(filter(None, parts)), leading_zone, preheat)


def _without_plan(record: CycleRecord) -> str:
    if record.actor == Actor.LAST_PLAN:
        return "No new plan could be made. The last good plan is followed for a while, and then the heating curve."
    if record.mode == Mode.SHADOW:
        return "The BMS runs the heating. No plan could be made, so control would fall back."
    if record.actor != Actor.CURVE or record.wanted_supply_c is None:
        return "There is no plan. The BMS runs the heating by its own settings."
    if not record.heat_on:
        return "The heating curve asks for no heat now."
    return f"The heating curve sets the supply to {record.wanted_supply_c:.0f} °C from the outdoor temperature alone."


def _preheat(name: str, zone: ZonePlan, start: datetime, row: int) -> Preheat | None:
    """From the room's last low point before its band next rises, if the radiators do the warming."""
    rises = np.flatnonzero(np.diff(zone.low_c[row:]) > TOLERANCE_K)
    if not len(rises):
        return None
    due = row + int(rises[0]) + 1
    before = np.array(zone.temperature_c[row : due + 1])
    first = row + int(np.flatnonzero(before <= before.min() + _FLAT_K)[-1])
    if before.min() >= zone.low_c[due] or max(zone.opening[first:due], default=0) < _SHUT:
        return None
    return Preheat(name, start + first * STEP, start + due * STEP, zone.low_c[due])


@dataclass(frozen=True)
class _Words:
    site: Site
    record: CycleRecord
    plan: PlanRecord
    row: int

    def supply(self) -> str:
        ahead = np.array(self.plan.supply_c[self.row :])
        peak = int(ahead.argmax())
        later = f"{ahead[peak]:.0f} °C {self._at(self.record.time + peak * STEP)}"
        rises = ahead[peak] - ahead[0] >= _NOTABLE_SUPPLY_K
        if not self.record.heat_on:
            return "The boiler rests" + (f", and its supply rises to {later}." if rises else ".")
        return f"Supply water at {ahead[0]:.0f} °C" + (f", rising to {later}." if rises else ".")

    def leader(self, name: str | None) -> str:
        if "supply_setpoint_c" in self.record.overridden:
            return "Someone has fixed the supply temperature at the BMS."
        if name is None:
            return "No zone needs hotter water in the next hours."
        wide_open = max(self.plan.zones[name].opening[self.row : self.row + 24]) >= _WIDE_OPEN
        why = "whose valve can open no further" if wide_open else "which needs the hottest water"
        return f"The supply is set by {name}, {why}."

    def preheat(self, preheat: Preheat | None) -> str:
        if preheat is None:
            return f"No preheating is due in the next {(len(self.plan.supply_c) - self.row) / 4:.0f} hours."
        begins = "is under way" if preheat.start <= self.record.time else f"starts {self._at(preheat.start)}"
        return f"Preheating {begins} in {preheat.zone}, for {preheat.target_c:g} °C {self._at(preheat.due)}."

    def shortfall(self, zones: dict[str, ZonePlan]) -> str:
        """The worst miss that the plan itself foresees."""
        misses = {name: np.subtract(zone.low_c, zone.temperature_c)[self.row + 1 :] for name, zone in zones.items()}
        worst = max(misses, key=lambda name: misses[name].max(), default=None)
        if worst is None or misses[worst].max() <= TOLERANCE_K:
            return ""
        moment = self.record.time + (int(misses[worst].argmax()) + 1) * STEP
        return f"Even so, {worst} is expected to be {misses[worst].max():.1f} °C too cold {self._at(moment)}."

    def _at(self, moment: datetime) -> str:
        local, today = moment.astimezone(self.site.site.tz), self.record.time.astimezone(self.site.site.tz).date()
        day = {0: "", 1: " tomorrow"}.get((local.date() - today).days, f" on {local:%A}")
        return f"at {local:%H:%M}{day}"
