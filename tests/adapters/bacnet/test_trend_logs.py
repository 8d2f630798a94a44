from datetime import timedelta

import pytest

from tests.adapters.bacnet.device import RECORDS_PER_REPLY, BacnetDevice, free_udp_port
from tests.adapters.bench import NOW, client

ROOM, SUPPLY, SETPOINT = "room-2.temperature_c", "supply_c", "room-2.setpoint_c"
HOUR, NOTE = timedelta(hours=1), {"logStatus": [0, 0, 1]}


def records(*samples):
    """Each is its hours from now, and a value or a whole datum."""
    return [
        ((NOW + hours * HOUR).replace(tzinfo=None), datum if isinstance(datum, dict) else {"realValue": datum})
        for hours, datum in samples
    ]


@pytest.mark.parametrize(
    "reference, listed",
    [
        ({}, True),
        ({"deviceIdentifier": None}, True),
        ({"deviceIdentifier": ("device", 4_194_303)}, True),
        ({"deviceIdentifier": ("device", 8)}, False),
        ({"deviceIdentifier": None, "propertyIdentifier": "high-limit"}, False),
    ],
)
def test_a_log_is_listed_with_the_object_whose_value_it_holds(device, bms, reference, listed):
    device.add_log(3, ROOM, [], **reference)
    (offered,) = [point for point in bms().offered_points() if point.name == ROOM]
    assert offered.address == ({"object": "analog-input,3", "trend_log": 3} if listed else "analog-input,3")


@pytest.mark.parametrize(
    "samples, backwards, expected",
    [
        ([(-90, 16), (-50, 18), (2, 21)], True, [(-50, 18), (2, 21)]),
        ([(-50, 18)], True, [(-50, 18)]),
        ([(-50, 18), (0, 19), (2, 21)], True, [(0, 19), (2, 21)]),
        ([(-50, 18), (-9, NOTE), (-8, {"timeChange": 2.0})], True, [(-50, 18)]),
        ([(-50, 18), (-9, {"nullValue": ()}), (2, 21)], True, [(2, 21)]),
        ([(2, 21)], True, [(2, 21)]),
        ([(-50, 18), (2, 21)], False, [(2, 21)]),
    ],
)
def test_history_begins_with_the_value_at_its_start(device, bms, samples, backwards, expected):
    device.add_log(3, SETPOINT, records(*samples))
    device.reads_backwards = backwards
    ours = bms(addresses={SETPOINT: {"object": device.address(SETPOINT), "trend_log": 3}})
    log = ours.history([SETPOINT], NOW, NOW + 9 * HOUR)[SETPOINT]
    assert [((each.time - NOW) / HOUR, each.value) for each in log] == expected


@pytest.mark.parametrize("cut, kept", [(ROOM, RECORDS_PER_REPLY), (SETPOINT, 0)])
def test_history_that_meets_its_deadline_is_kept_and_frees_the_port(device, keep, clock, cut, kept):
    other = keep(BacnetDevice())
    device.add_log(1, cut, records(*((hours, 20) for hours in range(3, 30))))
    other.add_log(1, SUPPLY, records((3, 45)))
    device.ignores = lambda request: getattr(getattr(request, "range", None), "bySequenceNumber", None)
    mappings = {
        cut: {"address": {"object": device.address(cut), "trend_log": 1}},
        SUPPLY: {"address": {"object": other.address(SUPPLY), "device": other.endpoint, "trend_log": 1}},
        "heat_enable": {"address": device.address("heat_enable")},
    }
    points = keep(client(device, mappings, clock, local=f"127.0.0.1:{free_udp_port()}"))
    samples, outages = points.history(NOW, NOW + 40 * HOUR, deadline_s=2)
    assert (len(samples.get(cut, [])), len(samples[SUPPLY]), outages) == (kept, 1, {})
    assert points.write({"heat_enable": 0})["heat_enable"].outcome == "written"
