"""The plan in plain words."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from service.control.grid import graded_grid
from service.core.timegrid import STEP, steps_between
from service.insight.comfort import TOLERANCE_K, is_held_down
from service.insight.price_shift import price_shift
from service.records import Actor, CircuitRecord, CycleRecord, Mode, PlanRecord, ZonePlan
from service.site.bands import Bands
from service.site.circuits import Circuit
from service.site.schema import Site

_NOTABLE_SUPPLY_K = 3
_FLAT_K = 0.1  # a room this close to its lowest has not begun to warm
_SHUT = 0.05
_WIDE_OPEN = 0.9
_CIRCUITS_TOLD = 4


@dataclass(frozen=True)
class Preheat:
    zone: str  # the first to start
    start: datetime
    due: datetime  # when its band rises
    target_c: float


@dataclass(frozen=True)
class Explanation:
    text: str
    leading_zones: dict[str, str] = field(default_factory=dict)  # by circuit, the one that sets its supply, if any
    preheat: Preheat | None = None


def explain(site: Site, record: CycleRecord) -> Explanation:
    plan = record.plan
    row = steps_between(plan.start, record.time) if plan else 0
    if plan is None or record.actor == Actor.CURVE or not 0 <= row < len(plan.supply_c):
        return Explanation(_without_plan(record))
    zones = {name: plan.zones[name] for name in site.protected_zones if name in plan.zones}
    leaders = {each.name: name for each in site.plant_room.circuits if (name := _leader(site, plan, each))}
    preheats = filter(None, (_preheat(name, zone, plan.start, row) for name, zone in zones.items()))
    preheat = min(preheats, key=lambda one: one.start, default=None)
    words = _Words(site, record, plan, row)
    parts = [words.supplies(leaders), words.shift(), words.preheat(preheat), words.shortfall(zones)]
    lead_in = "If in control: " if record.mode == Mode.SHADOW else ""
    return Explanation(lead_in + " ".join(filter(None, parts)), leaders, preheat)


def _without_plan(record: CycleRecord) -> str:
    if record.actor == Actor.LAST_PLAN:
        return "No new plan could be made. The last good plan is followed for a while, and then the heating curve."
    if record.mode == Mode.SHADOW:
        return "The BMS runs the heating. No plan could be made, so control would fall back."
    if record.actor != Actor.CURVE:
        return "There is no plan. The BMS runs the heating by its own settings."
    if not record.heat_on:
        return "The heating curve asks for no heat now."
    ours = [each for each in record.circuits if each.steering == "setpoint" and each.wanted_supply_c is not None]
    if not ours:
        return "The BMS's own heating curve sets the supply from the outdoor temperature alone."
    is_only = len(record.circuits) == 1
    told = [f"{each.wanted_supply_c:.0f} °C" + ("" if is_only else f" ({each.name})") for each in ours]
    text = f"The heating curve sets the supply to {_listed(told)} from the outdoor temperature alone."
    return text + (" The other circuits follow the BMS's own curves." if len(ours) < len(record.circuits) else "")


def _listed(parts: list[str]) -> str:
    if len(parts) > _CIRCUITS_TOLD:
        return ", ".join(parts[:_CIRCUITS_TOLD]) + " and so on"
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _leader(site: Site, plan: PlanRecord, circuit: Circuit) -> str | None:
    names = list(site.zones)
    pulls = {
        names[index]: plan.zones[names[index]].supply_pull for index in circuit.zones if names[index] in plan.zones
    }
    leader = max(pulls, key=pulls.__getitem__, default=None)
    return leader if leader is not None and pulls[leader] > 0 and circuit.steering != "watched" else None


def _planned_rows(plan: PlanRecord) -> list[int]:
    """Far ahead, a plan holds its valves for hours. A dip between these rows is gone once later plans look closer."""
    low_c = np.transpose([zone.low_c for zone in plan.zones.values()])
    high_c = np.transpose([zone.high_c for zone in plan.zones.values()])
    bands = Bands(low_c, high_c, occupied=np.zeros(low_c.shape, bool))
    return [int(row) for row in graded_grid(plan.start, len(plan.supply_c), bands).edges]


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

    def supplies(self, leaders: dict[str, str]) -> str:
        circuits = self.site.plant_room.circuits
        if len(circuits) == 1:
            return self._only_circuit(circuits[0], leaders.get(circuits[0].name))
        told = sorted(circuits, key=lambda each: each.steering == "watched")[:_CIRCUITS_TOLD]
        parts = [] if self.record.heat_on else [f"{self._resting()}."]
        parts += [self._one_of_several(each, leaders.get(each.name)) for each in told]
        parts += ["The other circuits are in the charts."] * (len(told) < len(circuits))
        return " ".join(filter(None, parts))

    def shift(self) -> str:
        shift = price_shift(self.site, self.plan, self.row)
        if shift is None:
            return ""
        when = self._at(self.plan.start + shift.row * STEP)
        return f"Heat is shifted to cheaper hours: it is cut back {when}, when the price of {shift.tariff} rises."

    def preheat(self, preheat: Preheat | None) -> str:
        if preheat is None:
            return f"No preheating is due in the next {(len(self.plan.supply_c) - self.row) / 4:.0f} hours."
        begins = "is under way" if preheat.start <= self.record.time else f"starts {self._at(preheat.start)}"
        return f"Preheating {begins} in {preheat.zone}, for {preheat.target_c:g} °C {self._at(preheat.due)}."

    def shortfall(self, zones: dict[str, ZonePlan]) -> str:
        """The worst miss that the plan itself foresees."""
        if not zones:
            return ""
        rows = [row for row in _planned_rows(self.plan) if row > self.row]
        misses = {name: np.subtract(zone.low_c, zone.temperature_c)[rows] for name, zone in zones.items()}
        worst = max(misses, key=lambda name: misses[name].max())
        if misses[worst].max() <= TOLERANCE_K:
            return ""
        row, seen, planned = rows[misses[worst].argmax()], self.record.zones.get(worst), zones[worst]
        setting_c = seen.setting_c if seen else None
        is_held = is_held_down(self.site.zones[worst], setting_c, planned.temperature_c[row], planned.low_c[row])
        return (
            f"Even so, {worst} is expected to be {misses[worst].max():.1f} °C too cold "
            + self._at(self.plan.start + row * STEP)
            + (", unless someone turns its thermostat up." if is_held else ".")
        )

    def _only_circuit(self, circuit: Circuit, leader: str | None) -> str:
        now, later = self._course(circuit)
        if not self.record.heat_on:
            text = self._resting() + (f", and the supply rises to {later}." if later else ".")
        else:
            text = f"Supply water at {now}" + (f", rising to {later}." if later else ".")
        if circuit.steering == "watched":
            return f"{text} The BMS sets it by itself."
        if circuit.steering_point in self.record.overridden:
            fixed = "offset" if circuit.steering == "offset" else "supply temperature"
            return f"{text} Someone has fixed the {fixed} at the BMS."
        if leader is None:
            return f"{text} No zone needs hotter water in the next hours."
        wide_open = max(self.plan.zones[leader].opening[self.row : self.row + 24]) >= _WIDE_OPEN
        why = "whose valve can open no further" if wide_open else "which needs the hottest water"
        return f"{text} The supply is set by {leader}, {why}."

    def _one_of_several(self, circuit: Circuit, leader: str | None) -> str:
        now, later = self._course(circuit)
        if circuit.steering == "watched":
            why = ", set by the BMS"
        elif circuit.steering_point in self.record.overridden:
            why = ", fixed by someone at the BMS"
        else:
            why = f", set by {leader}" if leader and len(circuit.zones) > 1 else ""
        if not self.record.heat_on:
            return f"Circuit {circuit.name}: rising to {later}{why}." if later else ""
        return f"Circuit {circuit.name}: {now}" + (f", rising to {later}" if later else "") + f"{why}."

    def _course(self, circuit: Circuit) -> tuple[str, str | None]:
        """The supply now, and its peak if that is notably higher."""
        ahead = np.array(self.plan.circuits[circuit.index].supply_c[self.row :])
        peak = int(ahead.argmax())
        later = f"{ahead[peak]:.0f} °C {self._at(self.record.time + peak * STEP)}"
        now = f"{ahead[0]:.0f} °C" + _against_the_curve(self.record.circuit(self.site, circuit.index))
        return now, later if ahead[peak] - ahead[0] >= _NOTABLE_SUPPLY_K else None

    def _resting(self) -> str:
        kinds = [source.kind for source in self.site.plant_room.sources.values()]
        name = {"boiler": "boiler", "heat-pump": "heat pump"}.get(kinds[0])
        if name is None or len(set(kinds)) > 1:
            return "The heating rests"
        return f"The {name} rests" if len(kinds) == 1 else f"The {name}s rest"

    def _at(self, moment: datetime) -> str:
        local, today = moment.astimezone(self.site.site.tz), self.record.time.astimezone(self.site.site.tz).date()
        day = {0: "", 1: " tomorrow"}.get((local.date() - today).days, f" on {local:%A}")
        return f"at {local:%H:%M}{day}"


def _against_the_curve(circuit: CircuitRecord | None) -> str:
    if circuit is None or circuit.wanted_offset_k is None:
        return ""
    offset_k = round(circuit.wanted_offset_k)
    place = f"{abs(offset_k)} °C {'over' if offset_k > 0 else 'under'}" if offset_k else "on"
    return f" ({place} the BMS's curve)"
