"""Logs of two rooms whose true parameters are known."""

from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from service.calibration.cost import FitCost
from service.calibration.dataset import split_days
from service.calibration.fit import calibrate
from service.calibration.preprocess import preprocess
from service.core.timegrid import STEP
from service.model.model import Model
from service.model.parameters import nominal_parameters
from service.model.signals import Actuation
from service.model.sun import conditions
from service.ports import WeatherSeries
from service.site.bands import Calendar
from service.site.load import load_site
from service.trends.log import TrendLog
from service.weather.solar import Sky

FILE = Path(__file__).with_name("rooms.toml")
SITE = load_site(FILE)
START = datetime(2026, 2, 9, tzinfo=UTC)
TRUTH = nominal_parameters(SITE).scaled(
    zone_capacity_j_k=np.array([1.4, 0.8]), radiator_nominal_w=np.array([0.75, 1.2]), window_aperture_m2=0.7
)
STEPS = 3 * 96
CLOUD = 0.7


@cache
def log(supply_c=None, cloud=CLOUD):
    hours = np.arange(STEPS + 1) / 4
    sky = Sky.over(SITE.site, START.timestamp(), len(hours))
    sun = cloud * np.array([sky.clear_ghi_w_m2(), *sky.split(sky.clear_ghi_w_m2())])
    outdoor_c = 3 + 5 * np.sin(hours / 24 * 2 * np.pi - 2) + 3 * np.sin(hours / 11)
    weather = WeatherSeries(START, (outdoor_c + np.append(outdoor_c[1:], 0)) / 2, *sun)
    outside = conditions(SITE, weather, Calendar(SITE).bands(START, len(hours)).occupied)
    supply = np.full(len(hours), supply_c) if supply_c else 55 + 10 * np.sin(hours / 2.3)
    setpoint_c = 19 + 3.0 * np.column_stack([hours % 14 < 8, hours % 10 > 5])
    model = Model(SITE, TRUTH)
    run = model.rollout(model.initial_state(20, outdoor_c[0]), model.inputs(Actuation(supply, setpoint_c), outside))
    held = np.vstack([setpoint_c[:1], setpoint_c[:-1]])
    valve = np.array([model.water(x, Actuation(50, c)).opening for x, c in zip(run.states, held, strict=False)])
    columns = {
        "outdoor_c": outdoor_c,
        "supply_c": np.append(supply[0], supply[:-1]),
        "heat_meter_kwh": np.append(0, np.cumsum(run.heat_w[:-1]) / 4000),
        **dict(zip(("ghi_w_m2", "dni_w_m2", "dhi_w_m2"), sun, strict=True)),
    }
    for index, zone in enumerate(SITE.zones):
        columns[f"{zone}.temperature_c"] = run.states[:-1, index]
        columns[f"{zone}.valve"], columns[f"{zone}.setpoint_c"] = valve[:, index], setpoint_c[:, index]
    return TrendLog(START, columns)


def without(whole, *endings):
    return replace(whole, columns={name: c for name, c in whole.columns.items() if not name.endswith(endings)})


def changed(whole, ending, rows, value):
    columns = {name: column.copy() for name, column in whole.columns.items()}
    for name in columns:
        if name.endswith(ending):
            columns[name][rows] = value
    return replace(whole, columns=columns)


def site_with(*settings):
    return load_site(FILE, [f"calibration.{setting}" for setting in settings])


def objective_of(whole, site=SITE):
    data = preprocess(site, whole)
    return FitCost(Model(site), data, split_days(data, site.calibration))


@cache
def fitted():
    return calibrate(SITE, preprocess(SITE, log()))


def finding(fit, name):
    return next(it for it in fit.calibration.findings if it.name == name)


def write_csv(whole, path):
    times = pd.Index([(START + row * STEP).isoformat() for row in range(len(whole))], name="time")
    pd.DataFrame(whole.columns, times).to_csv(path, float_format="%.4f")
    return path
