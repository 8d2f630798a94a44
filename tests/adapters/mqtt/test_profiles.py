"""What every profile owes the service, through a real broker."""

from datetime import timedelta

import pytest

from service.bms.readings import sort_readings
from service.records import from_json, to_json
from service.records.state import StoredOutputs
from tests.adapters.mqtt.mosquitto import Peer

SETPOINT, TEMPERATURE, OTHER = "room-2.setpoint_c", "room-2.temperature_c", "room-3.temperature_c"


@pytest.fixture
def head(network):
    return next(iter(network.heads.values()))


@pytest.fixture
def points(network, service):
    points = service(network)
    all_report(network)
    points.read()
    return points


def all_report(network, but=None):
    for head in network.heads.values():
        if head is not but:
            network.report(head)


def next_cycle(network, points, but=None):
    network.listen()
    points._client.read()  # so that what has been published arrives before the clock moves
    network.clock.advance()
    all_report(network, but)
    return points.read()


def test_readings_come_in_our_units(points, clock):
    readings = points.read()
    values = [readings[point].value for point in (TEMPERATURE, "room-2.valve", SETPOINT)]
    assert values == pytest.approx([20, 0.4, 19], abs=0.06)
    assert readings[TEMPERATURE].time == clock.now()


def test_a_broker_restart_is_one_outage_and_mends_alone(network, broker, points, head):
    broker.close()
    assert all(each.unreachable for each in points.read().values()) and "cannot be reached" in points.outages["main"]
    assert points.write({SETPOINT: 23})[SETPOINT].outcome == "failed"
    broker.start()
    network.reconnect()
    assert points.read()[TEMPERATURE].value == pytest.approx(20, abs=0.06)
    head.temperature_c = 18.0
    assert next_cycle(network, points)[TEMPERATURE].value == pytest.approx(18, abs=0.1)
    assert not head.writes  # the failed one did not wait in a queue
    assert points.write({SETPOINT: 22})[SETPOINT].outcome == "written"
    network.listen()
    network.deliver(head)
    assert head.setpoint_c == 22


def test_a_restart_between_two_cycles_costs_nothing(network, broker, points):
    broker.close()
    broker.start()
    assert points.read()[TEMPERATURE].value is not None and not points.outages


def test_a_silent_valve_is_no_steady_room_even_while_it_is_written(network, points, head):
    for step in range(10):
        points.write({SETPOINT: 21 + step / 2})
        readings = next_cycle(network, points, but=head)
    assert "old" in readings[TEMPERATURE].problem
    assert readings[SETPOINT].value is None or network.profile == "plain"  # where it may be sent only on a change
    assert readings[OTHER].value is not None and not points.outages and not points.writer.has_lost_control
    assert next_cycle(network, points)[TEMPERATURE].value is not None


def test_a_valve_that_has_not_spoken_raises_an_alarm_only_once_it_is_overdue(network, service, clock):
    points = service(network)
    assert "has not spoken yet" in points.read()[TEMPERATURE].problem
    assert not sort_readings(points, points.read()).conditions
    clock.advance(timedelta(hours=3))
    assert TEMPERATURE in [each.subject for each in sort_readings(points, points.read()).conditions]


def test_a_retained_message_is_no_new_reading(network, service, head, clock):
    network.report(head, retain=True)
    clock.advance(timedelta(hours=5))
    assert service(network).read()[TEMPERATURE].value is None


@pytest.mark.parametrize("late_steps", [1, 3, 20])
def test_a_late_echo_confirms_the_write_and_is_no_operator(network, points, head, late_steps):
    state = points.writer.points.states[SETPOINT]
    points.write({SETPOINT: 22})
    for _ in range(late_steps):
        readings = next_cycle(network, points, but=head)
        assert not state.follows and not readings[SETPOINT].overridden
        assert points.write({SETPOINT: 22})[SETPOINT].outcome == "unchanged" or late_steps > 1
    network.listen()
    head.queue = [(each[0], None) if isinstance(each, tuple) else each for each in head.queue]  # an old ChirpStack
    network.deliver(head)
    network.report_settings(head)
    reading = points.read()[SETPOINT]
    assert (reading.value, reading.overridden, reading.problem, state.follows) == (22, False, None, True)


def test_a_lost_write_is_repeated_without_an_alarm(network, points, head):
    points.write({SETPOINT: 22})
    network.listen()
    head.queue.clear()
    for _ in range(6):
        network.report_settings(head)
        assert next_cycle(network, points)[SETPOINT].problem is None
        points.write({SETPOINT: 22})
        network.listen()
        network.deliver(head)
    assert head.setpoint_c == 22 and len(head.writes) == 2


def test_a_hand_on_the_dial_is_an_operator_even_while_the_daemon_is_away(network, service, points, head, clock):
    points.write({SETPOINT: 22})
    network.listen()
    network.deliver(head)
    next_cycle(network, points)
    stored = from_json(StoredOutputs, to_json(points.writer.stored()))
    clock.advance(timedelta(hours=2))
    again, head.setpoint_c = service(network, stored=stored), 24.0
    network.report_settings(head)
    assert again.read()[SETPOINT].overridden
    assert again.write({SETPOINT: 21})[SETPOINT][:2] == ("overridden", 24)
    again.release()
    network.listen()
    assert len(head.writes) == 1


def test_writes_keep_to_the_budget_and_none_is_retained(network, broker, points, head, keep):
    for step in range(96):
        points.write({SETPOINT: 21 + step % 7})
        network.listen()
        network.deliver(head)
        next_cycle(network, points)
    gaps = [later - earlier for earlier, later in zip(head.writes, head.writes[1:], strict=False)]
    assert 6 <= len(head.writes) <= (10 if network.profile == "the-things-stack" else 12)
    assert min(gaps) >= timedelta(minutes=30)
    assert not keep(Peer(broker.port, *network.command_topics)).take()


@pytest.mark.parametrize(
    "payload",
    [b"\xff\xfe{", b"on fire", b"[" * 60_000, b"[1, 2]", b'{"a": "' + b"x" * 2_000_000 + b'"}', b"NaN"],
    ids=["binary", "text", "deep", "list", "huge", "nan"],
)
def test_a_bad_payload_drops_that_reading_alone(network, broker, points, head, keep, payload):
    spy = keep(Peer(broker.port, "#"))
    spy.take()
    network.report(head)
    network.peer.publish(spy.take()[-1].topic, payload)
    readings = points.read()
    assert readings[TEMPERATURE].value is None and len(readings[TEMPERATURE].problem) < 200
    assert readings[OTHER].value is not None
    assert next_cycle(network, points)[TEMPERATURE].value is not None
