"""Made-up records of a real one's size."""

import random
from dataclasses import replace
from datetime import UTC, datetime

from service.core.timegrid import STEP
from service.records import (
    Actor,
    Alarm,
    AlarmKind,
    CycleRecord,
    Elapsed,
    ForecastRecord,
    Mode,
    PlanRecord,
    Severity,
    ZonePlan,
    ZoneRecord,
)
from service.storage import Change

START = datetime(2024, 1, 1, tzinfo=UTC)


def at(step):
    return START + step * STEP


def cycle(step, zones=("a", "b"), horizon=4, **changes):
    """The outdoor reading is the step's number, and the rest is noise."""
    generator = random.Random(step)

    def noise(count):
        return [generator.uniform(15, 25) for _ in range(count)]

    time = at(step)
    plans = {name: ZonePlan(*(noise(horizon) for _ in range(6)), 0.5) for name in zones}
    record = CycleRecord(
        uid=f"cycle-{step}",
        time=time,
        started=time,
        mode=Mode.CONTROL,
        actor=Actor.CONTROLLER,
        reason="The plan is fresh.",
        zones={name: ZoneRecord(20, 23, True, *noise(10)) for name in zones},
        readings={"outdoor_c": float(step), "supply_c": 45.0},
        supply_setpoint_c=46.0,
        elapsed=Elapsed(1.0, "sensor", *noise(3), True, *noise(3)),
        state=noise(11 * len(zones)),
        forecast=ForecastRecord("live", "Made up", noise(horizon), noise(horizon)) if horizon else None,
        plan=PlanRecord(time, noise(horizon), noise(horizon), noise(horizon), plans) if horizon else None,
    )
    return replace(record, **changes)


def alarm(name, step, **changes):
    return replace(Alarm(name, AlarmKind.READING, "a", Severity.WARNING, "No reading.", at(step)), **changes)


def write_cycles(store, steps):
    store.write([Change(cycle(step)) for step in steps])


def stored_steps(store):
    """In the order in which they were written."""
    return [int(stored.record.readings["outdoor_c"]) for stored in reversed(store.cycles(100_000))]
