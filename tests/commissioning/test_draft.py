import numpy as np
import pytest

from service.commissioning.draft import Particulars, draft
from service.commissioning.plausibility import plausibility_warnings
from service.commissioning.presets import PERIODS
from service.commissioning.rooms import read_rooms
from service.core.errors import InputError
from service.model.model import Model
from service.model.signals import Actuation, Conditions
from service.site.schema import Place

PLACE = Place(name='The "old" school', latitude=52, longitude=5, timezone="Europe/Amsterdam")
HOUSE = """room,area,height,outside walls,windows,radiators,neighbours,above,below
living,40,2.5,S 8 + W 5,S 6,2x2000,kitchen 5,,ground
kitchen,10,2.5,N 2,,800,living 5,roof,cellar
"bed.1 <""a"">",16,2.5,S 4,S 2,1200,,attic,living
bay,4,2.5,E 2,,,"bed.1 <""a"">",roof,outside
"""
BEDROOM = 'bed.1 <"a">'


@pytest.fixture
def site_of(tmp_path):
    def site_of(table=HOUSE, built=1980):
        (tmp_path / "rooms.csv").write_text(table)
        return draft(read_rooms(tmp_path / "rooms.csv")[0], Particulars(PLACE, built, "home", 70, 55))[1]

    return site_of


def areas(site, first, second):
    return [wall.area_m2 for wall in site.walls if set(wall.between) == {first, second}]


def test_facades_are_net_of_their_windows(site_of):
    south = site_of().walls[0]
    assert (south.azimuth_deg, south.area_m2, south.window.area_m2) == (180, 8 * 2.5 - 6, 6)


def test_a_shared_wall_is_made_once(site_of):
    site = site_of()
    assert areas(site, "living", "kitchen") == [12.5]
    assert areas(site, "bay", BEDROOM) == [2 * 2.5]  # no length given: the side of the smaller room


def test_every_room_gets_a_whole_floor_and_ceiling(site_of):
    site = site_of()
    assert areas(site, "living", BEDROOM) == [16]
    assert areas(site, "living", "heated") == [24]
    assert areas(site, BEDROOM, "attic") == [16]
    for name in ("living", "kitchen", BEDROOM, "bay"):
        level = [w for w in site.walls if name in w.between and w.construction not in ("facade", "partition")]
        assert sum(wall.area_m2 for wall in level) == 2 * site.zones[name].floor_area_m2


def test_a_newer_building_is_better_insulated(site_of):
    sites = [site_of(built=max(period.first_year, 1900)) for period in PERIODS]
    resistances = [site.constructions["facade"].resistance for site in sites]
    assert resistances == sorted(set(resistances))


def test_open_radiators_give_their_rated_output_on_the_rated_water(site_of):
    model = Model(site_of())
    held = model.with_parameters(model.parameters.scaled(zone_capacity_j_k=1e6))
    every, dark = np.ones(5), Conditions(np.full(16, 20.0), np.zeros((16, 1)), np.zeros((16, 1)))
    run = held.rollout(held.initial_state(20, 20), held.inputs(Actuation(70, 20 * every, every), dark))
    assert run.heat_w[-1] == pytest.approx(6000, rel=0.01)
    assert run.heat_w[-1] / (4186 * run.flow_kg_s[-1].sum()) == pytest.approx(15, rel=0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("S 6", "E 6", "line 2: 6 m² of window faces 90°"),
        ("S 6", "S 60", "where the room has 20.0 m²"),
        ("living 5", "living 9", "give it once"),
        ("attic,living", "living,living", "both above and below"),
    ],
)
def test_rooms_that_do_not_fit_together_are_refused(site_of, old, new, message):
    with pytest.raises(InputError, match=message):
        site_of(HOUSE.replace(old, new))


def test_heads_are_set_high_enough_for_the_band(site_of):
    site = site_of("room,area,outside walls,radiators,valve\nhall,20,S 5,2500,thermostatic\n")
    measured = site.model_copy(update={"zones": {"hall": site.zones["hall"].model_copy(update={"sensor": True})}})
    assert not any("heads" in doubt for doubt in plausibility_warnings(measured))
