"""Made-up trials, whose true saving is known."""

from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np

from service.records.trial import Day, Design, Energy, RoomSums, Trial
from service.trial.analysis import measured_saving
from service.trial.days import why_left_out
from service.trial.meters import Meters
from service.trial.schedule import arm_of, day_start

DESIGN = Design("bms", ("gas_meter_kwh",), "kwh", date(2025, 10, 1), 13, 4, 1, 0.03, 26)
STARTED = datetime(2025, 10, 1, 8, tzinfo=UTC)
WORTH = 0.7  # of a kWh of stored heat


def energy(kwh, stored_kwh=0.0):
    return Energy(kwh, 0.1 * kwh, 0.2 * kwh, stored_kwh)


def made_up(count, saving=0.1, scatter=0.0, design=DESIGN, carried_kwh=0.0, outdoor_c=None):
    """The rival leaves `carried_kwh` more in the walls, of which a fifth of what is left moves each day."""
    random, days, stored_kwh = np.random.default_rng(design.seed), [], 0.0
    for number in range(count):
        arm, day_c = arm_of(design, number), random.uniform(-4, 12) if outdoor_c is None else outdoor_c
        need_kwh, rise_kwh = 10 * (18 - day_c), (carried_kwh * (arm == "rival") - stored_kwh) / 5
        used_kwh = 1.3 * need_kwh * (1 - saving * (arm == "control")) * random.normal(1, scatter) + WORTH * rise_kwh
        rooms = RoomSums(0.2, 0, 40, 39.8, 848) if arm == "control" else RoomSums(1.5, 0.4, 40, 38, 864)
        models = energy(need_kwh), energy(need_kwh - WORTH, -1)
        day = Day(number, arm, energy(used_kwh, rise_kwh), *models, rooms, 96, {}, day_c, random.uniform(10, 90))
        day.left_out = why_left_out(day, days[-1] if days else None)
        days.append(day)
        stored_kwh += rise_kwh
    return days


def ended(site, days, ending="precise", design=DESIGN):
    saving = measured_saving(design, days, Meters(site, design.meters))
    trial = Trial(design, STARTED, tuple(days), ending=ending, saving=saving)
    return replace(trial, ended=day_start(design, len(days), site.site.tz))
