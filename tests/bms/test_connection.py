"""Adapters that raise, return junk or hang."""

import threading

import pytest

from service.bms.connection import MAX_HUNG_THREADS
from service.bms.factory import open_client
from service.core.resources import OFFICE
from service.ports import BmsError, InputError
from service.site.load import load_site
from tests.adapters.bench import NOW, REAL_WEATHER
from tests.bms.memory import MemoryBms
from tests.bms.writing import writing
from tests.servers import wait_until

ROOM, OTHER = "room-2.setpoint_c", "room-3.setpoint_c"
MAPPING = [
    'bms={bad={adapter="bad"}, good={adapter="good"}}',
    'points.supply_setpoint_c={bms="good", address=1}',
    'zones.room-2.points.setpoint_c={bms="bad", address=1}',
    'zones.room-3.points.setpoint_c={bms="bad", address=2}',
]


class Strange(BaseException):
    pass


class Unprintable(BmsError):
    def __str__(self):
        raise RuntimeError


def raises(error):
    def act(*_):
        raise error

    return act


def threads():
    return [thread for thread in threading.enumerate() if thread.name == "bms-bad"]


@pytest.fixture
def gate():
    gate = threading.Event()
    yield gate
    gate.set()


@pytest.fixture
def opened(monkeypatch, clock, gate):
    made = []

    def open_with(connect, deadline_s=120, whole=False):
        plugins = {"bad": connect, "good": lambda _: MemoryBms()}
        monkeypatch.setattr("service.bms.factory.load_plugin", lambda _, name, __: plugins[name])
        site = load_site(OFFICE, [REAL_WEATHER, *MAPPING, f"operation.deadline_s={deadline_s}"])
        made.append(writing(open_client, site, clock, whole=whole))
        return made[-1]

    yield open_with
    gate.set()
    for points in made:
        points.close()
    wait_until(lambda: not threads())


@pytest.mark.parametrize(
    "error", [KeyError("a secret"), Strange(), SystemExit(), TimeoutError(), Unprintable()], ids=type
)
def test_whatever_an_adapter_raises_stays_with_its_connection(opened, bms, error):
    for method in ("read", "write", "release", "history", "offered_points", "why_not_writable", "close"):
        setattr(bms, method, raises(error))
    points = opened(lambda _: bms)
    checked = points.read()
    assert checked[ROOM].unreachable and checked["supply_setpoint_c"].value == 40
    assert type(error).__name__ in points.outages["bad"] and "secret" not in points.outages["bad"]
    assert [each.outcome for each in points.write({ROOM: 20, "supply_setpoint_c": 45}).values()] == [
        "failed",
        "written",
    ]
    assert set(points.release()) == {ROOM, OTHER}
    assert list(points.history(NOW, NOW)[1]) == ["bad"] and "bad" in points.offered()[1]
    assert len(points.why_not_control()) == 1  # the unmapped rooms


@pytest.mark.parametrize("junk", [None, 5, "text", [None], {ROOM: [None]}])
def test_junk_is_no_reading(opened, bms, junk):
    bms.read = bms.history = bms.offered_points = lambda *_: junk
    points = opened(lambda _: bms)
    assert points.read()[ROOM].value is None and points.history(NOW, NOW)[0] == {} and "bad" in points.offered()[1]


def test_a_connection_that_is_down_at_the_start_is_tried_again(opened, bms):
    attempts = iter([raises(OSError()), lambda: None, lambda: bms])
    points = opened(lambda _: next(attempts)())
    assert "OSError" in points.outages["bad"]
    assert points.read()[ROOM].unreachable
    assert points.read()[ROOM].value == 19 and not points.outages


def test_a_bad_setting_or_an_unmapped_sensor_stops_the_start(opened, bms):
    with pytest.raises(InputError, match="mend it"):
        opened(raises(InputError("mend it")))
    with pytest.raises(InputError, match=r"zones\.room-2\.points\.temperature_c: missing"):
        opened(lambda _: bms, whole=True)


def test_an_adapter_lives_on_one_thread_and_a_plant_on_the_callers(opened, bms, points):
    points.read()
    assert bms.threads == {threading.current_thread()}
    own = MemoryBms()
    with opened(lambda _: own) as real:
        real.read()
        real.write({ROOM: 20})
        assert own.threads == set(threads()) and len(own.threads) == 1
    wait_until(lambda: own.closed == 1)


def test_hung_calls_end_in_time_pile_up_no_threads_and_mend(opened, gate):
    def connect(_):
        bms = MemoryBms()
        bms.before_read = gate.wait
        return bms

    points = opened(connect, deadline_s=1)
    for _ in range(20):
        assert points.read()[ROOM].unreachable and points.write({ROOM: 20})[ROOM].outcome == "failed"
    assert len(threads()) == MAX_HUNG_THREADS
    wait_until(lambda: points.read()["supply_setpoint_c"].value == 40)
    gate.set()
    wait_until(lambda: points.read()[ROOM].value and len(threads()) == 1)


def test_a_fresh_adapter_releases_the_points_when_the_old_one_hangs(opened, bms, gate):
    hung = MemoryBms()
    hung.before_read = gate.wait
    adapters = iter([hung, bms])
    points = opened(lambda _: next(adapters), deadline_s=3)
    points.read()
    assert points.release() == {} and bms.values[ROOM] == 22.5


def test_nothing_more_is_written_after_the_deadline(opened, bms, gate):
    bms.on_write = lambda *_: gate.wait()
    points = opened(lambda _: bms, deadline_s=3)
    assert {each.outcome for each in points.write({ROOM: 20, OTHER: 20}).values()} == {"failed"}
    gate.set()
    points.close()
    wait_until(lambda: bms.closed)
    assert bms.writes == [(ROOM, 20)]


def test_a_slow_history_does_not_block_the_write_that_follows(opened, bms, gate):
    slow = MemoryBms()
    slow.history = lambda *_: gate.wait()
    adapters = iter([slow, bms])
    points = opened(lambda _: next(adapters))
    assert points.history(NOW, NOW, deadline_s=0.01) == ({}, {"bad": "no answer in time"})
    assert points.write({ROOM: 20})[ROOM].outcome == "written"
