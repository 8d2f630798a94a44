"""Telling a renamed zone from a new one."""

import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from service.control.safety_rules import ColdRoom
from service.core.errors import InputError
from service.core.resources import EXAMPLES
from service.model.parameters import nominal_parameters
from service.records.zones import ZONES_DOCUMENT
from service.runtime.zone_changes import REPORTED_FOR, removal_conditions, zone_changes
from service.site.load import build_site
from tests.daemon.editing import renamed, without_room
from tests.rig import MONDAY_MORNING as NOW
from tests.rig import ListJournal, Rig

FILE = Path(__file__).parents[1] / "three-rooms.toml"
TEXT = FILE.read_text()
TWINS = without_room(TEXT, "c").replace("kv_m3_h = 0.5", "kv_m3_h = 0.4")


def site_of(text, **keys):
    """`keys` are more lines for each zone."""
    for name, line in keys.items():
        text = text.replace(f"[zones.{name}]", f"[zones.{name}]\n{line}")
    return build_site(tomllib.loads(text) | {"bms": {"main": {"adapter": "simulated"}}}, EXAMPLES)


def after(*sites):
    changes = None
    for site in sites:
        changes = zone_changes(site, changes and changes.known, NOW)
    return changes


def at(address):
    return f"points.temperature_c.address = {address}"


def was(name):
    return f"formerly = '{name}'"


@pytest.mark.parametrize(
    ("sites", "names", "removed"),
    [
        pytest.param(lambda: [site_of(TEXT), site_of(renamed(TEXT, b="x"))], {"b": "x"}, [], id="alike"),
        pytest.param(
            lambda: [site_of(TWINS), site_of(renamed(TWINS, a="x", b="y"))], {"a": "x", "b": "y"}, [], id="twins"
        ),
        pytest.param(
            lambda: [site_of(TWINS, a=at(1), b=at(2)), site_of(renamed(TWINS, a="x", b="y"), x=at(2), y=at(1))],
            {"a": "y", "b": "x"},
            [],
            id="points outrank the order",
        ),
        pytest.param(
            lambda: [site_of(TEXT, b=at(1)), site_of(renamed(TEXT, b="x"), x=at(2))], {}, ["b"], id="other points"
        ),
        pytest.param(
            lambda: [site_of(TEXT), site_of(renamed(TEXT, b="x"), x="height_m = 4")], {}, ["b"], id="another room"
        ),
        pytest.param(lambda: [site_of(TEXT, a=at(1), b=at(2)), site_of(TEXT, a=at(2), b=at(1))], {}, [], id="rewired"),
        pytest.param(
            lambda: [site_of(TEXT), site_of(renamed(without_room(TEXT, "a"), b="a"), a=was("b"))],
            {"b": "a", "a": "a (removed)"},
            ["a (removed)"],
            id="takes a removed zone's name",
        ),
        pytest.param(lambda: [site_of(TEXT), *[site_of(TEXT, a=was("b"), b=was("a"))] * 2], {}, [], id="acts once"),
        pytest.param(lambda: [site_of(TEXT, a=was("b"), b=was("a"))], {}, [], id="first start"),
    ],
)
def test_which_zone_became_which(sites, names, removed):
    changes = after(*sites())
    assert (changes.renaming.zones if changes.renaming else {}, changes.removed) == (names, removed)


def test_two_zones_cannot_claim_one_former_name():
    with pytest.raises(InputError, match=r"zones\.a\.formerly: another zone"):
        site_of(TEXT, a=was("x"), b=was("x"))


def test_a_removal_is_reported_for_a_day():
    known = after(site_of(TEXT), *[site_of(without_room(TEXT, "a"))] * 2).known
    assert [len(removal_conditions(known, time)) for time in (NOW, NOW + REPORTED_FOR)] == [1, 0]


@pytest.mark.parametrize("example", ["office", "school"])
def test_every_parameter_finds_its_new_label_whatever_signs_a_name_holds(example):
    text = (EXAMPLES / f"{example}.toml").read_text()
    old = site_of(text)
    name, new_name = list(old.zones)[1], "z|#1: ü.2"
    text = text.replace(f'"{name}"', f'"{new_name}"').replace(f"[zones.{name}]", f'[zones."{new_name}"]')
    new = site_of(text.replace(f"[zones.{name}.", f'[zones."{new_name}".'))
    labels = after(old, new).renaming.labels
    assert tuple(labels.get(each, each) for each in nominal_parameters(old).labels) == nominal_parameters(new).labels


def test_a_cold_rooms_lift_outlasts_the_removal_of_another_room():
    rig, lifted = Rig("operation.mode=curve", file=FILE, journal=ListJournal()), ColdRoom(lift_k=2.5)
    rig.step()
    rig.cycle.state.cold.rooms[2] = replace(lifted)
    rig.runtime.stop()
    rig.restart(site_of(without_room(TEXT, "a")))
    assert rig.cycle.state.cold.rooms[1] == lifted


def test_a_zone_that_goes_at_the_first_start_after_an_upgrade_is_reported():
    rig = Rig("operation.mode=curve", file=FILE, journal=ListJournal())
    rig.step()
    del rig.journal.documents[ZONES_DOCUMENT]
    rig.restart(site_of(without_room(TEXT, "a")))
    rig.step()
    assert [alarm.subject for alarm in rig.alarms("site-file")] == ["a"]
