"""A rehearsed trial, as `hydronic simulate --trial` shows it."""

from typing import Any

from pydantic import TypeAdapter

from service.cli.common import out
from service.cli.scenario import print_table
from service.records.trial import Interval
from service.trial.summary import TrialSummary

_ROWS = {
    "counted_days": ("Days that count", "d"),
    "occupied_c": ("Rooms while occupied, °C", ".1f"),
    "occupied_in_band_share": ("In band while occupied", ".1%"),
    "too_cold_kh_per_day": ("Too cold, K·h a day", ".1f"),
    "too_warm_kh_per_day": ("Too warm, K·h a day", ".1f"),
}


def trial_json(trial: TrialSummary) -> Any:
    return TypeAdapter(TrialSummary).dump_python(trial, mode="json")


def print_trial(trial: TrialSummary) -> None:
    out.print(f"\nThe scores above mix the two arms of a trial. {trial.verdict}")
    if saving := trial.saving:
        co2 = "kg of CO₂" if saving.co2_known else "kg of CO₂, at typical emission factors"
        for interval, unit in ((saving.kwh, "kWh"), (saving.cost, "in money"), (saving.co2_kg, co2)):
            if interval:
                out.print(f"  Saved in a week: {_per_week(interval)} {unit}")
    arms = trial.control, trial.rival_arm
    rows = [
        [title, *("" if (value := getattr(arm, key)) is None else format(value, form) for arm in arms)]
        for key, (title, form) in _ROWS.items()
    ]
    print_table(["", "control", trial.rival], rows)
    out.print(f"Days left out: {', '.join(f'{count} {why}' for why, count in trial.left_out.items()) or 'none'}.")
    if trial.stood_in_h:
        out.print(f"The controller stood in for the rival for {trial.stood_in_h:g} hours, to keep the rooms warm.")


def _per_week(interval: Interval) -> str:
    return f"{interval.per_week:,.1f} ({interval.per_week_low:,.1f} to {interval.per_week_high:,.1f})"
