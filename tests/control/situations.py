"""Situations to plan in."""

from datetime import UTC, datetime

import numpy as np

from service.control.controllers import build_controller
from service.control.plan import Situation
from service.core.resources import OFFICE
from service.estimation.ekf import Ekf
from service.estimation.estimate import Observation
from service.site.bands import Calendar
from service.site.load import load_site
from tests.model.stimuli import steady

MONDAY_4_AM = datetime(2022, 1, 10, 3, tzinfo=UTC)  # the band rises 16 steps later


def situation(model, steps, air_c=20.2, time=MONDAY_4_AM, weather=None, **fields):
    zones = len(model.layout.zones)
    estimate = Ekf(model).start(Observation(np.full(zones, air_c), np.full(zones, np.nan)), 2)
    bands = Calendar(model.site).bands(time, steps + 1)
    return Situation(time, estimate, weather or steady(model, steps, outdoor_c=2), bands, **fields)


def plan_for(*settings, name="mpc", site=None, **fields):
    model, controller = build_controller(site or load_site(OFFICE, ["comfort.default=everyday", *settings]), name)
    now = situation(model, controller.steps, **fields)
    return controller.plan(now), now, model
