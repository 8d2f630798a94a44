"""The whole cycle, and the commands, on radio valves."""

import json
from datetime import UTC, datetime
from functools import partial

import pytest

from service.records import Actor, AlarmKind, Mode
from tests.adapters.bench import steady_weather, toml
from tests.adapters.mqtt.networks import ZIGBEE, Zigbee2Mqtt
from tests.adapters.mqtt.office import RadioOffice
from tests.cli.test_check import hydronic
from tests.rig import ListJournal

MONDAY_NOON = datetime(2026, 1, 12, 11, tzinfo=UTC)


@pytest.fixture
def office(broker, keep):
    def opened(*settings, **options):
        settings = ("comfort.default=everyday", "control.horizon_h=6", *settings)
        office = keep(RadioOffice(partial(Zigbee2Mqtt, broker), ZIGBEE, MONDAY_NOON, *settings, **options))
        keep(office.network)
        office.runtime.settings.set_mode(Mode.CONTROL)
        return office

    return opened


@pytest.mark.parametrize("repair_time_h, is_warm", [(72, True), (0, False)])
def test_a_box_that_dies_in_the_evening_leaves_the_rooms_warm_next_day(office, repair_time_h, is_warm):
    rig = office(f"operation.repair_time_h={repair_time_h}", sensors="fed")
    assert rig.run(36)[-1].actor == Actor.CONTROLLER
    rig.close()
    rig.run(56)
    coldest_c = min(rig.plant.truth().temperature_c[room] for room in rig.heads)
    assert coldest_c > 19.5 if is_warm else coldest_c < 18


def test_a_dead_valve_is_named_and_the_others_stay_under_control(office):
    rig = office()
    rig.run(4)
    rig.silent.add(rig.heads["room-2"].name)
    records = rig.run(16)
    assert all(record.actor == Actor.CONTROLLER for record in records)
    assert (AlarmKind.READING, "room-2.setpoint_c") in [(alarm.kind, alarm.subject) for alarm in rig.alarms]


def test_restarts_cost_no_writes_and_a_stop_gives_the_valves_their_sensors_back(office):
    rig = office(sensors="fed", journal=ListJournal())
    rig.run(4)
    for _ in range(8):
        rig.close()
        rig.start()
        rig.run(1)
    assert rig.most_writes_in_a_day() <= 4
    assert not [alarm for alarm in rig.alarms if alarm.kind in (AlarmKind.OVERRIDE, AlarmKind.WRITE)]
    assert rig.heads["room-2"].fed_c is not None and rig.runtime.stop() == {}
    rig.close()
    rig.run(3)
    assert all(h.room_sensor_c(rig.clock.now()) is None and h.setpoint_c >= 21 for h in rig.heads.values())


def test_points_lists_and_check_says_who_has_not_spoken(broker, clock, keep, tmp_path):
    zigbee = keep(Zigbee2Mqtt(broker, clock))
    head = zigbee.add("sonoff-trvzb", "Büro 2")
    settings = [steady_weather(tmp_path), f"bms.radio={toml({'adapter': 'mqtt', **zigbee.options})}"]
    settings += [
        f"zones.room-2.points.{role}.address={toml(zigbee.address(head, role))}"
        for role in ("temperature_c", "setpoint_c")
    ]
    listed = hydronic("points", settings)
    assert '{ device = "Büro 2", field = "occupied_heating_setpoint" } setpoint_c, 4 to 35 in steps of 0.5' in " ".join(
        listed.output.split()
    )
    checked = hydronic("check", settings, "--wait", "1", "--json")
    report = json.loads(checked.stdout)
    assert checked.exit_code == 1 and report["points"]["room-2.temperature_c"]["verdict"] == "not heard yet"
    assert sum("'Büro 2' has not spoken yet" in problem for problem in report["problems"]) == 1
    assert report["without_watchdog"] == {"room-2": 22}
    zigbee.listen()
    assert [each.topic for each in zigbee.sent] == ["zigbee2mqtt/Büro 2/get"]
