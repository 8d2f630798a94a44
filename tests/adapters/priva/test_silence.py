"""Controllers about which the cloud gives no answer."""

from datetime import timedelta

import pytest

from tests.adapters.bench import NOW, ROOM_SETPOINTS, client
from tests.adapters.priva.cloud import HANG, PrivaCloud

HEALTHY, OTHERS = ROOM_SETPOINTS[-1], ["supply_setpoint_c", *ROOM_SETPOINTS[:-1]]
LIVE, WRITE, HISTORY = "/made-up/live/", "/made-up/write", "/data-insight-history"


@pytest.fixture
def cloud(clock, keep, priva_credentials):
    cloud = keep(PrivaCloud(clock))
    cloud.set(HEALTHY, 20.0)
    cloud.options["write"]["url"] += "/{device_id}"
    return cloud


@pytest.fixture
def points(cloud, keep, clock):
    def opened(silent_devices, **more):
        mappings = {HEALTHY: {"address": cloud.address(HEALTHY)}}
        for number, point in enumerate(OTHERS):
            mappings[point] = {"address": cloud.address(point) | {"device_id": f"silent-{number % silent_devices}"}}
        for path in (LIVE + "silent", WRITE + "/silent"):
            cloud.scripts[path] += [HANG] * 99
        cloud.scripts[WRITE + "/device-1"] += [(200, {"items": [{"state": "Done"}]})] * 9
        return keep(client(cloud, mappings, clock, **more))

    return opened


@pytest.mark.parametrize("silent_devices", [1, 3])
def test_a_silent_device_costs_a_release_one_time_out(cloud, points, silent_devices):
    assert set(points(silent_devices, deadline_s=3).release()) == set(OTHERS)
    assert len(cloud.called(WRITE + "/silent")) == silent_devices


def test_a_silent_device_is_read_last_and_not_point_by_point(cloud, points):
    ours = points(1, deadline_s=3, timeout_s=0.5)
    for _ in range(2):
        cloud.calls.clear()
        assert ours.read()[HEALTHY].value == 20
        assert len(cloud.called(LIVE + "silent")) <= 4  # side by side
    assert any("device-1" in call.path for call in cloud.calls[:4])


def test_silent_devices_leave_time_to_read_a_healthy_one(points):
    assert points(len(OTHERS), deadline_s=2).read()[HEALTHY].value == 20


def test_a_read_that_times_out_is_repeated_if_its_device_answers_others(cloud, keep, clock):
    mappings = {point: {"address": cloud.address(point)} for point in ("supply_c", "outdoor_c")}
    cloud.scripts[LIVE + "device-1/supply_c"].append(HANG)
    assert keep(client(cloud, mappings, clock, timeout_s=1)).read()["supply_c"].value == 45


def test_history_that_meets_its_deadline_is_kept(cloud, keep, clock):
    ours = keep(client(cloud, {"supply_c": {"address": cloud.address("supply_c")}}, clock))
    first_week = {"variables": [{"samples": cloud.samples["supply_c"]}]}
    cloud.scripts[HISTORY] += [(200, first_week), HANG]
    assert ours.history(NOW, NOW + timedelta(days=20), deadline_s=2) == ({"supply_c": [(NOW, 45)]}, {})
