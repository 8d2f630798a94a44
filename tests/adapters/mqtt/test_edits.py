"""An edit of the site file takes radio valves out of control."""

import pytest

from service.bms.factory import open_client
from service.bms.held_points import held_addresses
from service.core.resources import OFFICE
from service.records.state import HELD_DOCUMENT
from service.runtime.wiring import build_runtime
from service.site.load import load_site
from tests.adapters.bench import REAL_WEATHER
from tests.adapters.mqtt.networks import Zigbee2Mqtt
from tests.adapters.mqtt.office import RadioOffice
from tests.rig import MONDAY_MORNING, ListJournal

CURVE = "operation.mode=curve"


@pytest.mark.slow
def test_heads_that_are_no_longer_written_are_released_and_one_in_another_spelling_is_not(broker, keep):
    def network(clock):
        return keep(Zigbee2Mqtt(broker, clock))

    models, journal = ["danfoss-ally"] * 4, ListJournal()
    office = keep(RadioOffice(network, models, MONDAY_MORNING, CURVE, sensors="fed", journal=journal))
    office.run(1)

    def edit(dropped, *settings):
        mapping = [line for line in office._mapping(fed=True) if not line.startswith(dropped)]
        site, old = load_site(OFFICE, [CURVE, REAL_WEATHER, *mapping, *settings]), office.client
        held = held_addresses(journal.load_document(HELD_DOCUMENT))
        office.client = client = open_client(site, office.clock, {"plant": office.plant}, held=held, previous=old)
        old.close(but_for=client)
        office.runtime = build_runtime(
            site, client, office.plant.forecast, office.clock, locks=[], journal=journal, previous=office.runtime
        )
        return office.run(1)[0]

    dropped = ("zones.room-2.points.external", *(f"zones.room-3.points.{role}" for role in ("set", "valve", "ext")))
    settings = "zones.room-2.valve.access='read'", "zones.room-3.valve={kind='thermostatic'}"
    record = edit(dropped, *settings)
    assert set(record.released) >= {f"room-{n}.{role}" for n in (2, 3) for role in ("setpoint_c", "external_sensor_c")}
    assert office.heads["room-2"].room_sensor_c(office.clock.now()) is None

    record = edit(dropped, *settings, "zones.room-4.points.setpoint_c.address.model='danfoss-ally'")
    assert (record.actor, record.released) == ("curve", [])
    assert "release" not in {alarm.kind for alarm in office.runtime.alarms.active}
