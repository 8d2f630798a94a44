"""Edits of the site file under a running daemon."""

import gc
import signal
import subprocess
import threading
import weakref
from contextlib import closing

import pytest

from service.bms.unmapped import TRIED_FOR
from service.runtime.cycle import Cycle
from tests.alarms.receivers import SECRET, mail_receiver, web_receiver
from tests.daemon.editing import Api, Bacnet, renamed, site_text, without_room
from tests.servers import HYDRONIC, answer, free_port, running, wait_until

WRITTEN = {"supply_setpoint_c", "heartbeat", "a.setpoint_c", "b.setpoint_c", "c.setpoint_c"}


def warmer(text):
    return text.replace("occupied_c = [20, 24]", "occupied_c = [23, 24]")


def moved(text, bms, point, to):
    old, new = (f'{{"address" = {bms.address(each)!r}}}' for each in (point, to))
    assert old in text
    return text.replace(old, new)


def test_an_edit_acts_at_once_releases_only_what_it_unmaps_and_is_logged(on_bacnet):
    with on_bacnet.running() as site:
        bms, beat = site.bms, site.bms.get("heartbeat")
        assert site.edit(warmer(site.text)) == {"changed": ["comfort.schedules.always.occupied_c"], "needs_restart": []}
        assert bms.released == [] and set(bms.held()) == WRITTEN and bms.get("a.setpoint_c") >= 23

        site.edit(moved(without_room(warmer(site.text), "a"), bms, "b.setpoint_c", "spare"))
        assert sorted(bms.released) == ["a.setpoint_c", "b.setpoint_c"]
        assert set(bms.held()) == {"supply_setpoint_c", "heartbeat", "spare", "c.setpoint_c"}
        assert [zone["name"] for zone in site.api.get("zones")["items"]] == ["b", "c"]
        assert 'formerly = "a"' in site.api.alarms("site-file")["a"]

        record = site.step()
        assert (record.actor, record.missed_cycles, record.released) == ("controller", 0, [])
        assert bms.get("heartbeat") == beat + 100
    assert bms.held() == {}


@pytest.mark.slow
def test_each_kind_of_bad_edit_is_refused_with_its_reason_while_control_goes_on(on_bacnet):
    with on_bacnet.running() as site:
        text, bms = site.text, site.bms
        bad = {
            text[: text.index("kv_m3_h")]: "mend the TOML",
            "": "site: missing",
            text[:-2]: "breaks off within line",
            text[: text.index('[[walls]]\nbetween = ["b", "c"]')]: "last tables are gone",
            text.replace("floor_area_m2", "floor_aera_m2", 1): "did you mean 'floor_area_m2'",
            text.replace(repr(bms.address("a.setpoint_c")), "'nonsense'"): "zones.a.points.setpoint_c.address",
            text.replace("steady.epw", "absent.epw"): "absent.epw",
            text.replace('"timeout_s" = 5', '"timeout_s" = 6'): "bms.main.timeout_s: a connection cannot change",
            text.replace("points.supply_setpoint_c", "# "): "points.supply_setpoint_c: not mapped",
            moved(text, bms, "supply_setpoint_c", "zero"): "points.supply_setpoint_c: it holds 0",
            text.replace(repr(bms.address("heartbeat")), "'analog-value,999'"): "points.heartbeat: ",
            'operation.notify = [{ env = "NOT_SET" }]\n' + text: "NOT_SET, and restart the daemon",
        }
        for edited, reason in bad.items():
            assert reason in site.edit(edited)["refused"]
            assert site.step().actor == "controller"
            assert reason in site.api.alarms("site-file")["refused"]
        assert site.api.after_reload(site.path.unlink)["refused"].endswith("give the path of a site file")
        assert site.edit(text)["changed"] == []
        assert site.api.alarms("site-file") == {}
        assert bms.released == [] and set(bms.held()) == WRITTEN


@pytest.mark.slow
def test_an_edit_with_which_the_cycle_crashes_is_undone_with_its_new_names(on_modbus, monkeypatch):
    read = Cycle._read
    monkeypatch.setattr(Cycle, "_read", lambda self, *rest: [][0] if "hall" in self._site.zones else read(self, *rest))
    with on_modbus.running() as site:
        site.api.post("overrides", kind="band", zone="a", band_c=[23, 25], duration_h=4)
        assert "cycle failed" in site.edit(renamed(site.text, a="hall"))["refused"]
        record = site.step()
        assert (record.actor, record.zones["a"].low_c) == ("controller", 23)
        assert all("a" in each.record.zones for each in site.store.cycles(10))


@pytest.mark.slow
def test_what_needs_a_restart_is_said_and_the_rest_goes_ahead(on_modbus):
    with on_modbus.running() as site:
        edited = "web.port = 9\nstorage.keep_days = 99\n" + warmer(site.text).replace("Three rooms", "The annexe")
        assert site.edit(edited)["needs_restart"] == ["site.id", "storage.keep_days", "web.port"]
        alarms = site.api.alarms("site-file")
        assert 'id = "Three rooms"' in alarms["site.id"] and "storage.keep_days, web.port" in alarms["restart"]
        assert site.api.get("status")["site"] == "The annexe" and site.step().zones["a"].low_c == 23
        assert len(site.api.get("cycles")["items"]) == 3
        site.edit(site.text.replace('"Three rooms"', '"The annexe"\nid = "Three rooms"'))
        assert site.api.alarms("site-file") == {}


def test_without_priorities_a_persons_value_outlasts_an_edit_and_a_removed_room_gets_its_safe_value(on_modbus):
    with on_modbus.running() as site:
        site.edit(warmer(site.text))
        site.api.post("overrides", kind="band", zone="a", band_c=[25, 27], duration_h=4)
        site.step()
        site.bms.set("b.setpoint_c", 29)
        assert site.bms.get("a.setpoint_c") >= 25
        site.edit(renamed(without_room(warmer(site.text), "a"), b="hall"))
        assert site.step().overridden == ["hall.setpoint_c"]
        assert (site.bms.get("a.setpoint_c"), site.bms.get("b.setpoint_c")) == (23, 29)


@pytest.mark.slow
def test_an_address_in_another_spelling_stays_ours(on_modbus):
    with on_modbus.running() as site:
        number = site.bms.address("supply_setpoint_c")
        assert "changed" in site.edit(site.text.replace(f'"address" = {number}', f'"address" = {{holding = {number}}}'))
        assert site.daemon.runtime.status.record.released == [] and site.api.alarms("release") == {}


@pytest.mark.slow
def test_an_unmapped_point_is_tried_through_a_kill_until_it_is_released_or_a_week_has_gone(on_bacnet):
    site, bms = on_bacnet, on_bacnet.bms
    with site.running(killed=True):
        bms.refused = {"a.setpoint_c", "b.setpoint_c"}
        site.edit(without_room(site.text, "a"))
    site.path.write_text(without_room(without_room(site.text, "a"), "b"))
    with site.running():
        assert site.step().actor == "controller"
        assert set(site.api.alarms("release")) == {"a.setpoint_c", "b.setpoint_c"}
        bms.refused = {"a.setpoint_c"}
        assert site.step().released == ["b.setpoint_c"]
        site.clock.advance(TRIED_FOR)
        site.step(4)
        assert site.api.alarms("release") == {}


@pytest.mark.slow
def test_an_address_is_not_released_through_a_connection_that_may_lead_elsewhere(on_bacnet):
    with on_bacnet.running(killed=True) as site:
        pass
    site.path.write_text(without_room(site.text, "a").replace('"timeout_s" = 5', '"timeout_s" = 6'))
    with site.running():
        assert "cannot reach it" in site.api.alarms("release")["a.setpoint_c"]
        assert site.bms.released == []


@pytest.mark.slow
def test_a_signal_reads_secrets_anew_and_many_reloads_leave_nothing_behind(on_modbus):
    with on_modbus.running() as site, web_receiver() as push:
        (site.folder / "url").write_text(push.url())
        text = 'operation.notify = [{ file = "url" }]\n' + site.text
        site.edit(text)
        site.edit(text + "=")
        assert "edited site file is not used" in wait_until(lambda: push.received)[0]["message"]
        site.edit(text)
        threads, cycle = threading.active_count(), weakref.ref(site.daemon.runtime.cycle)
        for name in ("hall", "lobby", "study", "a"):
            site.edit(renamed(text, a=name))
        wait_until(lambda: threading.active_count() <= threads)
        gc.collect()
        assert cycle() is None
        assert len(push.received) == 2
        (site.folder / "token").write_text("another-token-0123456789")
        site.hang_up()
        wait_until(lambda: site.api.http.get("audit").status_code == 401)


@pytest.mark.slow
def test_as_a_process_it_follows_a_saved_file_and_sighup_and_mails_a_refusal(tmp_path, monkeypatch):
    port, path, outages, done = free_port(), tmp_path / "site.toml", [], threading.Event()
    base, command = f"http://127.0.0.1:{port}", [HYDRONIC, "run", path, "--data-dir", tmp_path, "--port", port]

    def keep_looking():
        while not done.wait(0.05):
            outages.extend(each for each in ("", "readyz", "api/v1/zones", "metrics") if not answer(f"{base}/{each}"))

    with closing(Bacnet()) as bms, mail_receiver() as mailbox:
        monkeypatch.setenv("MAIL", mailbox.url())
        path.write_text(text := 'operation.notify = [{ env = "MAIL" }]\n' + site_text(bms, tmp_path))
        with running(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as daemon:
            wait_until(lambda: answer(f"{base}/readyz"), 120)
            api = Api(base)
            (looking := threading.Thread(target=keep_looking, daemon=True)).start()
            assert "refused" in api.after_reload(lambda: path.write_text(text[:900]))
            wait_until(lambda: any("site file is not used" in each.get_content() for each in mailbox.received))
            (draft := tmp_path / "draft").write_text(renamed(warmer(text), a="hall"))
            assert "zones.hall" in api.after_reload(lambda: draft.replace(path))["changed"]
            assert api.after_reload(lambda: daemon.send_signal(signal.SIGHUP))["changed"] == []
            assert bms.released == [] and set(bms.held()) == WRITTEN and bms.get("a.setpoint_c") >= 23
            done.set()
            looking.join()
            daemon.terminate()
            output = daemon.communicate(timeout=60)[0]
        assert (daemon.returncode, outages, bms.held()) == (0, [], {})
        assert "Traceback" not in output and SECRET not in output
