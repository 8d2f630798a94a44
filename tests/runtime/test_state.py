"""The saved state holds everything, and one damaged section costs no other."""

import json
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

from service.records import from_json, to_json
from service.records.state import StoredState, read_state
from service.runtime.state import from_stored, to_stored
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
    np.testing.assert_equal(
        flat(from_stored(from_json(StoredState, to_json(to_stored(state))), state.shape)), flat(state)
    )


@pytest.mark.parametrize("section", ["belief", "plans", "switch", "weather", "outputs", "alarms"])
def test_a_damaged_section_costs_no_other(rig, section):
    document = json.loads(rig.journal.documents["state"])
    whole = read_state(json.dumps(document))
    document["data"][section] = {"time": []}
    assert getattr(whole, section) and read_state(json.dumps(document)) == replace(whole, **{section: None})
