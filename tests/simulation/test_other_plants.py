"""Plants and controllers that know less than a plant room can have."""

import pytest

from adapters.energyplus.building import EnergyPlusBuilding
from adapters.simulated import exact_plant
from service.bms.factory import client_over
from service.control.controllers import build_controller
from service.core.clocks import ManualClock
from service.core.errors import InputError
from service.records import Actor
from service.runtime.wiring import build_runtime
from service.simulation.plant import Plant, PlantSetup
from service.weather.source import open_weather
from tests.plant_rooms import HEAT_PUMP, TWO_CIRCUITS, site_with
from tests.rig import MONDAY_MORNING, QUICK

FIRST_POINTS = (
    "supply_c",
    "supply_setpoint_c",
    "outdoor_c",
    "heat_enable",
    "heartbeat",
    "heat_meter_kwh",
    "gas_meter_kwh",
)


class EarlyPlant(Plant):
    """A third party's, which fails on any point that the first release did not have."""

    def __init__(self, plant):
        self.write, self.release, self.why_not_writable = plant.write, plant.release, plant.why_not_writable
        self._plant = plant

    def read(self, points):
        for point in points:
            if "." not in point and point not in FIRST_POINTS:
                raise KeyError(point)
        return self._plant.read(points)


def setup_of(*settings):
    site, clock = site_with(QUICK, *settings), ManualClock(MONDAY_MORNING)
    return PlantSetup(site, open_weather(site, clock), clock)


def test_a_plant_that_knows_none_of_the_new_points_is_controlled_without_an_alarm():
    setup = setup_of()
    client = client_over(setup.site, EarlyPlant(exact_plant(setup)), setup.clock)
    runtime = build_runtime(setup.site, client, setup.weather, setup.clock, locks=[])
    record = runtime.run_cycle()
    assert (record.actor, record.dropped, list(runtime.alarms.active)) == (Actor.CONTROLLER, {}, [])


def test_the_papers_controller_takes_one_circuit():
    with pytest.raises(InputError, match="'paper' takes one circuit; use 'mpc'"):
        build_controller(site_with(*TWO_CIRCUITS), "paper")


@pytest.mark.parametrize("settings", [TWO_CIRCUITS, HEAT_PUMP, ("hot_water={}",)], ids=["circuits", "source", "tank"])
def test_energyplus_names_what_it_lacks(settings):
    with pytest.raises(InputError, match="one boiler, one circuit and no tank; use --plant exact"):
        EnergyPlusBuilding(setup_of(*settings))
