from dataclasses import asdict, replace

import numpy as np
import pytest

from service.records.trial import Trial
from service.trial.analysis import measured_saving, progress
from service.trial.days import why_left_out
from service.trial.meters import Meters
from service.trial.schedule import day_start
from service.trial.summary import summarise_trial
from tests.trial.days import DESIGN, STARTED, ended, energy, made_up


@pytest.fixture
def saving_of(office):
    return lambda days, design=DESIGN: measured_saving(design, days, Meters(office, design.meters))


def test_without_scatter_the_saving_is_exact_in_every_measure(saving_of):
    days = made_up(96)
    saving = saving_of(days)
    for interval in (saving.kwh, saving.cost, saving.co2_kg):
        assert (interval.share_low, interval.share_high) == pytest.approx((0.1, 0.1))
    mean_kwh = 1.3 * np.mean([day.reference.kwh for day in days if not day.left_out])
    assert (saving.kwh.per_week, saving.cost.per_week) == pytest.approx((0.7 * mean_kwh, 0.07 * mean_kwh))


def test_living_on_the_rivals_stored_heat_is_no_saving(saving_of):
    days = made_up(96, saving=0, carried_kwh=150)
    ignored = saving_of([replace(day, metered=energy(day.metered.kwh)) for day in days]).kwh
    assert saving_of(days).kwh.share == pytest.approx(0, abs=1e-9) and ignored.share_low > 0.03


def test_the_interval_allows_for_a_misjudged_mass(saving_of):
    days = made_up(96, saving=0, carried_kwh=150)
    found = saving_of([replace(day, metered=energy(day.metered.kwh, 0.7 * day.metered.stored_kwh)) for day in days]).kwh
    assert found.share > 0.01 and found.share_low < 0


def test_the_interval_holds_the_truth_nine_times_in_ten(saving_of):
    designs = [replace(DESIGN, seed=seed) for seed in range(150)]
    found = [saving_of(made_up(80, scatter=0.1, design=design), design).kwh for design in designs]
    assert 0.85 <= np.mean([each.share_low < 0.1 < each.share_high for each in found]) <= 0.96


def test_days_that_are_left_out_change_nothing(saving_of):
    days = made_up(96, scatter=0.05)
    assert saving_of([replace(day, metered=energy(0)) if day.left_out else day for day in days]) == saving_of(days)


def test_no_money_comes_of_guessed_prices_or_of_a_heat_meter(saving_of):
    guessed = saving_of([replace(day, prices_known=False) for day in made_up(96)])
    assert guessed.kwh and guessed.co2_kg and not guessed.cost and not guessed.co2_known
    heat = saving_of(made_up(96), replace(DESIGN, meters=("heat_meter_kwh",)))
    assert heat.kwh and not heat.cost and not heat.co2_kg


def first_ending(days):
    return next((count, ending) for count in range(len(days)) if (ending := progress(DESIGN, days[:count]).ending))


@pytest.mark.parametrize("saving", [0, 0.3])
def test_a_large_saving_does_not_end_a_trial_early(saving):
    assert first_ending(made_up(90, saving, scatter=0.02)) == (80, "precise")


def test_a_trial_runs_to_its_limit_in_wide_scatter_or_unchanging_weather():
    for days in (made_up(182, scatter=0.3), made_up(182, outdoor_c=5)):
        assert [progress(DESIGN, days[:count]).ending for count in (80, 176, 181, 182)] == [None] * 3 + ["longest"]


def test_summer_neither_counts_nor_uses_up_the_trial():
    state = progress(DESIGN, made_up(200, outdoor_c=17))
    assert (state.pairs, state.days_left, state.ending) == (0, 182, None)


def test_the_time_still_needed_foretells_the_end():
    days = made_up(182, scatter=0.1)
    assert 64 + progress(DESIGN, days[:64]).days_needed == pytest.approx(first_ending(days)[0], rel=0.35)


@pytest.mark.parametrize(
    ("changes", "earlier", "why"),
    [
        ({"disturbed": {"outage": 8, "cold": 24}}, {}, None),
        ({"disturbed": {"outage": 3, "mode": 6}}, {}, "mode"),
        ({"disturbed": {"cold": 20, "handover": 5}}, {}, "cold"),
        ({"meters_sound": False}, {}, "meter"),
        ({}, {"meters_sound": False}, None),
        ({}, {"disturbed": {"closure": 40}}, "settling"),
    ],
)
def test_which_days_count(changes, earlier, why):
    before, day = made_up(3)[1:]
    assert why_left_out(replace(day, **changes), replace(before, **earlier)) == why


def test_a_running_trial_tells_nothing_of_its_saving(office):
    local = office.site.tz
    trials = [Trial(DESIGN, STARTED, tuple(made_up(70, saving))) for saving in (0, 0.2)]
    none, much = (summarise_trial(trial, day_start(DESIGN, 70, local), local) for trial in trials)
    assert "not yet known" in much.verdict and (much.saving, much.weeks_needed) == (None, 2)
    assert asdict(replace(none, margin=0)) == asdict(replace(much, margin=0))
    assert (much.control.too_cold_kh_per_day, much.rival_arm.occupied_c) == pytest.approx((0.2, 21.6))


@pytest.mark.parametrize(
    ("count", "saving", "words"),
    [
        (96, 0.1, "Beside the BMS's own program, control saved"),
        (96, 0, "No saving is shown"),
        (96, -0.1, "Control did worse"),
        (60, 0.1, "The saving is not known: the trial was stopped"),
    ],
)
def test_the_verdict_claims_only_what_the_interval_shows(office, count, saving, words):
    trial = ended(office, made_up(count, saving, scatter=0.05), "stopped")
    assert summarise_trial(trial, trial.ended, office.site.tz).verdict.startswith(words)
