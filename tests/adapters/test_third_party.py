"""The adapter in the manual, built and installed as its author would."""

import json
import subprocess
import sys
import threading
import tomllib
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from service.bms.factory import open_client
from service.core.errors import InputError
from service.core.resources import OFFICE
from service.site.load import load_site
from tests.adapters.bench import toml
from tests.bms.writing import writing
from tests.docs.pages import ROOT, fences

PAGE = ROOT / "docs" / "writing-an-adapter.md"


class Gateway(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200 if self.headers["X-Token"] == "sesame" else 401)
        self.end_headers()
        self.wfile.write(json.dumps(self.server.channels).encode())

    def do_PUT(self):
        self.server.channels[self.path.split("/")[-1]] = float(self.rfile.read(int(self.headers["Content-Length"])))
        self.do_GET()


@pytest.fixture
def gateway():
    with HTTPServer(("127.0.0.1", 0), Gateway) as server:
        server.channels = {"1": 104, "2": 122}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def install(folder):
    source = folder / "hydronic-gateway"
    (source / "hydronic_gateway").mkdir(parents=True)
    (source / "pyproject.toml").write_text(fences(PAGE, "toml")[0].content)
    (source / "hydronic_gateway" / "__init__.py").write_text(fences(PAGE, "python")[0].content)
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--disable-pip-version-check"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", folder / "site", source], check=True)
    return folder / "site"


@pytest.mark.slow
def test_the_manuals_adapter_installs_reads_writes_and_refuses_bad_settings(gateway, tmp_path, monkeypatch, clock):
    manual = [f"{key}={toml(table)}" for key, table in tomllib.loads(fences(PAGE, "toml")[1].content).items()]

    def points(*more):
        site = load_site(OFFICE, [*manual, f"bms.main.url=http://127.0.0.1:{gateway.server_port}", *more])
        return writing(open_client, site, clock, whole=False)

    with pytest.raises(InputError, match=r"bms\.main\.adapter: 'gateway' is not installed"):
        points()
    monkeypatch.syspath_prepend(install(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with pytest.raises(InputError, match=r"bms\.main\.token: .*GATEWAY_TOKEN"):
        points()
    monkeypatch.setenv("GATEWAY_TOKEN", "sesame")
    with pytest.raises(InputError, match=r"bms\.main\.url: begin it"):
        points("bms.main.url=ftp")
    with pytest.raises(InputError, match=r"points\.supply_c\.address\.chanel: .*did you mean 'channel'"):
        points("points.supply_c.address={chanel=1}")
    with points() as connected:
        assert connected.read()["supply_c"].value == pytest.approx(40)
        assert connected.write({"supply_setpoint_c": 60.1})["supply_setpoint_c"].applied == pytest.approx(60)
        assert gateway.channels["2"] == 140
        assert connected.release() == {} and gateway.channels["2"] == 158
