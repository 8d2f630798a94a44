"""The saved state holds everything, and one damaged section costs no other."""

import json
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

from service.ports import Reading
from service.records import from_json, to_json
from service.records.state import StoredState, read_state
from service.runtime.state import from_stored, to_stored
from tests.plant_rooms import FLOOR, HYBRID, METERED, OFFSET, rig_with
from tests.rig import ListJournal, Rig


@pytest.fixture(scope="module")
def rig():
    rig = Rig(journal=ListJournal())
    rig.run(6)
    return rig


def changed(value):
    """Every number and flag inside differs from before, so that one which falls back to its default shows."""
    if is_dataclass(value):
        return replace(value, **{field.name: changed(getattr(value, field.name)) for field in fields(value)})
    if isinstance(value, dict):
        return {key: changed(each) for key, each in value.items()}
    if isinstance(value, bool):
        return not value
    return value + 1 + abs(hash(repr(value))) % 7 if isinstance(value, int | float) else value


def flat(value):
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return {key: flat(each) for key, each in value.items()}
    return [flat(each) for each in value] if isinstance(value, list) else value


def test_every_field_of_the_cycles_state_is_stored(rig):
    state = changed(rig.cycle.state)
    saved = from_json(StoredState, to_json(to_stored(state)))
    np.testing.assert_equal(flat(from_stored(saved, rig.site, "mpc", None)), flat(state))


@pytest.mark.parametrize("section", ["belief", "plans", "switch", "weather", "outputs", "alarms"])
def test_a_damaged_section_costs_no_other(rig, section):
    document = json.loads(rig.journal.documents["state"])
    whole = read_state(json.dumps(document))
    document["data"][section] = {"time": []}
    assert getattr(whole, section) and read_state(json.dumps(document)) == replace(whole, **{section: None})


@pytest.mark.slow
def test_the_plan_learnt_curves_faults_and_peaks_of_a_plant_room_survive_a_restart():
    def last_of(restarts):
        tariff = "tariffs.electricity={peak_per_kw=4, peak_mean_h=1}"
        higher = "circuits.north.bms_curve.1.supply_c=75"
        rig = rig_with(*FLOOR, *OFFSET, *METERED, *HYBRID, tariff, truly=[higher], journal=ListJournal())
        rig.bms.supply_cap_c, rig.bms.readings["circuits.north.flow_m3_h"] = np.array([np.inf, 21]), Reading(0.0)
        rig.run(8)
        if restarts:
            rig.restart()
        return rig.step(), rig.cycle.state, rig.site

    (record, state, site), (restarted, restarted_state, _) = last_of(False), last_of(True)
    assert state.observer.curves[0].difference_k > 2 and state.peaks["electricity"].highest_w
    assert state.faults.circuits[1].supply.ceiling_c is not None
    assert restarted.plan.circuits == record.plan.circuits and restarted.state == record.state
    assert restarted_state.peaks == state.peaks and restarted_state.observer.curves == state.observer.curves
    altered = changed(state)
    np.testing.assert_equal(
        flat(from_stored(from_json(StoredState, to_json(to_stored(altered))), site, "mpc", None)), flat(altered)
    )
