"""A stand-in for Priva's cloud on loopback.

The token, listing and history calls follow what is public. A sample's fields are those of Priva's other products,
and the live and write calls are made up: they only show that the site file's templates work.
"""

import json
import re
import threading
from collections import defaultdict, deque
from dataclasses import dataclass
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote

from tests.adapters.bench import SENSORS, SETPOINTS

CLIENT_ID, CLIENT_SECRET = "an-id", "s3cret &=+ü"
ENVIRONMENT = {"STAND_IN_ID": CLIENT_ID, "STAND_IN_SECRET": CLIENT_SECRET}
HANG, DRIP, HANG_UP = "hang", "drip", "hang up"
_ASSETS = "/data-insight-metadata/api/v1/tenants/tenant-1/assets"


@dataclass
class Call:
    method: str
    path: str
    headers: dict
    body: bytes


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def _serve(self):
        cloud = self.server.cloud
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        reply = cloud.answer(Call(self.command, self.path, dict(self.headers), body))
        if reply in (HANG, DRIP, HANG_UP):
            self.close_connection = True
            self._misbehave(reply, cloud.closing)
            return
        status, content, headers = (*reply, {})[:3]
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def _misbehave(self, how, closing):
        if how == DRIP:
            self.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: 100000\r\n\r\n")
        while how != HANG_UP and not closing.wait(0.05):
            self.wfile.write(b" " if how == DRIP else b"")

    do_GET = do_POST = do_PUT = do_DELETE = _serve

    def log_message(self, *_):
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 64

    def handle_error(self, *_):
        """Clients that give up are part of the tests."""


class PrivaCloud:
    adapter = "priva"

    def __init__(self, clock, *, live=True, plant=None, points=()):
        """With a `plant`, its `points` are read from it and written to it."""
        self.clock, self.plant, self.points, self.closing = clock, plant, list(points), threading.Event()
        self.values = {} if plant else SENSORS | SETPOINTS
        self.samples = defaultdict(list)
        self.calls, self.tokens, self.down = [], [], False
        self.scripts = defaultdict(deque)  # replies that come first, by the start of a path
        self._lock = threading.RLock()
        self._server = _Server(("127.0.0.1", 0), _Handler)
        self._server.cloud = self
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        self.unknown_address = self.address("nothing")
        self.options = self._options(live)
        self.log()

    def _options(self, live):
        options = {
            "client_id": {"env": "STAND_IN_ID"},
            "client_secret": {"env": "STAND_IN_SECRET"},
            "tenant_id": "tenant-1",
            "asset_id": "asset-1",
            "token_url": f"{self.url}/connect/token",
            "api_url": self.url,
            "write": {
                "method": "PUT",
                "url": self.url + "/made-up/write",
                "body": {"items": [{"id": "{variable_id}", "to": "{value}"}]},
                "expect": {"items.0.state": "Done"},
            },
        }
        reply = {"value": "result.0.reading", "time": "result.0.at"}
        read = {"method": "GET", "url": self.url + "/made-up/live/{device_id}/{variable_id}", "reply": reply}
        return options | ({"read": read} if live else {})

    def address(self, point):
        return {"device_group_id": "p12345", "device_id": "device-1", "variable_id": point}

    def get(self, point):
        return self._current()[point]

    def set(self, point, value):
        with self._lock:
            self.plant.write(point, value) if self.plant else self.values.update({point: value})
            self._sample(point, value)

    def log(self):
        """Take a sample of every point, as Priva's trend logging does."""
        with self._lock:
            for point, value in self._current().items():
                self._sample(point, value)

    def _sample(self, point, value):
        stamp = self.clock.now().strftime("%Y-%m-%dT%H:%M:%S.%f0Z")
        self.samples[point].append({"timestampUtc": stamp, "value": str(value), "valid": True})

    def _current(self):
        if not self.plant:
            return self.values
        return {point: each.value for point, each in self.plant.read(self.points).items()}

    def called(self, path):
        return [call for call in self.calls if call.path.startswith(path)]

    def answer(self, call):
        with self._lock:
            self.calls.append(call)
            for path, script in self.scripts.items():
                if call.path.startswith(path) and script:
                    return script.popleft()
            if self.down:
                return 502, b"<html>Bad gateway</html>"
            if (call.method, call.path) == ("POST", "/connect/token"):
                return self._token(dict(parse_qsl(call.body.decode())))
            if call.headers.get("Authorization") not in [f"Bearer {token}" for token in self.tokens]:
                return 401, b""
            return self._route(call)

    def _token(self, form):
        credentials = {"client_id": CLIENT_ID, "client_secret": CLIENT_SECRET}
        if form != {"grant_type": "client_credentials", "scope": "priva.data-services", **credentials}:
            return 400, {"error": "invalid_client", "echo": form}
        self.tokens.append(f"token-{len(self.calls)}")
        return 200, {"access_token": self.tokens[-1], "expires_in": 3600}

    def _route(self, call):
        request = f"{call.method} {call.path}"
        if request == f"GET {_ASSETS}":
            return 200, [{"id": "asset-1", "name": "Head office"}]
        if request == f"GET {_ASSETS}/asset-1/variables/trendable":
            ids = {"deviceGroupId": "p12345", "deviceId": "device-1"}
            return 200, [{**ids, "variableId": point, "name": point, "unit": "°C"} for point in self._current()]
        if request == "POST /data-insight-history/api/v4/data/asset-1":
            return self._history(json.loads(call.body))
        if match := re.fullmatch("GET /made-up/live/device-1/([^/?#]+)", request):
            value = self._current().get(unquote(match[1]))
            return (404, {}) if value is None else (200, {"result": [{"reading": value, "at": str(self.clock.now())}]})
        if request == "PUT /made-up/write":
            (item,) = json.loads(call.body)["items"]
            if known := item["id"] in self._current():
                self.set(item["id"], item["to"])
            return 200, {"items": [{"state": "Done" if known else "NoSuchVariable"}]}
        return 404, {}

    def _history(self, body):
        """As strict as what was seen of the real call: whole dates, and one variable."""
        if len(body["variableReferenceList"]) != 1 or not len(body["startTime"]) == len(body["endTime"]) == 10:
            return 400, {}
        (variable,) = body["variableReferenceList"]
        if (variable["deviceGroupId"], variable["deviceId"]) != ("p12345", "device-1"):
            return 404, {}
        first, last = date.fromisoformat(body["startTime"]), date.fromisoformat(body["endTime"])
        log = self.samples[variable["variableId"]]
        within = [each for each in log if first <= date.fromisoformat(each["timestampUtc"][:10]) < last]
        return 200, {"variables": [{"samples": within}]}

    def stop(self):
        self.down = True

    def start(self):
        self.down = False

    def close(self):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()
