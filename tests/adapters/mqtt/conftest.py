from functools import partial

import pytest

from adapters.mqtt import connect
from service.bms.factory import open_client
from service.core.resources import OFFICE
from service.site.load import load_site
from service.site.mapping import point_key
from tests.adapters.bench import REAL_WEATHER, connection, toml
from tests.adapters.mqtt.mosquitto import Mosquitto
from tests.adapters.mqtt.networks import ChirpStack, Plain, TheThingsStack, Zigbee2Mqtt
from tests.bms.writing import writing

PROFILES = {
    "zigbee2mqtt": (Zigbee2Mqtt, "danfoss-ally"),
    "zigbee2mqtt without last_seen": (partial(Zigbee2Mqtt, last_seen=False), "bosch-bth-ra"),
    "the-things-stack": (TheThingsStack, "mclimate-vicki"),
    "chirpstack": (partial(ChirpStack, decoder=False), "micropelt-mlr003"),
    "plain": (Plain, "any"),
}


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr("adapters.mqtt.bms.FIRST_WAIT_S", 0.0)


@pytest.fixture
def broker(tmp_path, keep):
    return keep(Mosquitto(tmp_path))


@pytest.fixture(params=PROFILES)
def network(request, broker, clock, keep):
    """With a valve in each of two rooms."""
    make, model = PROFILES[request.param]
    network = keep(make(broker, clock))
    network.add(model), network.add(model)
    return network


@pytest.fixture
def adapter(clock, keep):
    def connected(network, addresses, **options):
        written = [point for point in addresses if point.endswith(("setpoint_c", "external_sensor_c", "heat_enable"))]
        bms = keep(connect(connection(network.options | options, addresses, written, clock)))
        bms.read([])
        return bms

    return connected


@pytest.fixture
def service(clock, keep):
    """The service's client and writer, with each of a network's valves in a room from room-2 on."""

    def opened(network, roles=("temperature_c", "valve", "setpoint_c"), settings=(), stored=None):
        heads = [head for head in network.heads.values() if head.model != "sensor"]
        addresses = {f"room-{n}.{role}": network.address(h, role) for n, h in enumerate(heads, 2) for role in roles}
        mapping = [f"{point_key(point)}.address={toml(address)}" for point, address in addresses.items() if address]
        bms = f"bms.main={toml({'adapter': 'mqtt', **network.options})}"
        site = load_site(OFFICE, [REAL_WEATHER, bms, *mapping, *settings])
        points = keep(writing(open_client, site, clock, whole=False))
        return type(points)(site, points._client, clock, stored) if stored else points

    return opened
