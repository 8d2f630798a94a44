"""The short version of the EnergyPlus benchmark: a table of rooms, five days of logs, a fit, and a day in control."""

from datetime import date
from importlib.resources import files

import pytest

from service.simulation.comparison import compare_with_curves

pytest.importorskip("pyenergyplus", reason="the energyplus extra is not installed")

from benchmarks.energyplus import CLIMATES, Climate, Period, commission, control, rmse_4h_k


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_from_a_table_of_rooms_to_control_that_beats_the_default_curve(tmp_path):
    chicago = CLIMATES["chicago"]
    weather = files("pyenergyplus") / "data/weather/USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw"
    climate = Climate(chicago.latitude, chicago.longitude, chicago.timezone, weather)
    fit = commission(climate, tmp_path, Period("logs", date(2022, 1, 15), 5), fit_days=2)
    assert fit["rmse_validation_k"] < fit["rmse_before_k"] / 2

    run = control(climate, tmp_path, Period("a Thursday", date(2022, 1, 20), 1))
    saving = compare_with_curves(run, trials=0)
    assert not any(record.fallback for record in run.scored)
    assert saving.use.too_cold_kh < 0.5
    assert saving.stored_heat_counted and saving.installed_curve.fuel_share > 0.05
    assert rmse_4h_k(run) < 0.4
