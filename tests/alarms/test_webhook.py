import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import stamina

from service.alarms.webhook import Webhook
from service.core.errors import InputError
from service.ports import Reading
from tests.rig import ListJournal, Rig
from tests.servers import wait_until


@pytest.fixture
def receiver():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status = server.statuses.pop() if server.statuses else 200
            if status == 200:
                server.received.append(body)
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server, stamina.set_testing(True, attempts=3):
        server.received, server.statuses = [], []
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_fault_that_comes_and_goes_is_sent_once_on_raise_and_once_on_clear(receiver, caplog):
    receiver.statuses = [503]
    rig = Rig("operation.mode=curve", journal=ListJournal())
    send = Webhook(f"http://127.0.0.1:{receiver.server_port}/t0ps3cret", rig.site).send
    for faulty in (True, False, True, True, False, False, False):
        rig.restart()
        rig.notify = send
        rig.bms.readings = {"room-2.valve": Reading(7)} if faulty else {}
        rig.step()
    wait_until(lambda: len(receiver.received) >= 2)
    raised, cleared = receiver.received
    assert (raised["event"], raised["end"], raised["subject"]) == ("raised", None, "room-2.valve")
    assert (cleared["event"], cleared["id"]) == ("cleared", raised["id"])
    assert rig.journal.alarms[raised["id"]].end.isoformat() == cleared["end"]
    assert "t0ps3cret" not in caplog.text


def test_a_webhook_that_is_no_url_is_refused_without_showing_it(office):
    with pytest.raises(InputError, match=r"operation\.webhook") as refusal:
        Webhook("t0ps3cret", office)
    assert "t0ps3cret" not in str(refusal.value)
