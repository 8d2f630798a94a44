import logging
import re

import pytest

from service.core.errors import InputError
from service.site.web import WebSettings
from service.web.middleware import MAX_BODY_BYTES
from service.web.tokens import Tokens, load_tokens
from tests.web.serving import GUARDED, OPERATOR, VIEWER, bearer, client_of

ROOT = "http://localhost"


def routes(client):
    paths = client.get(f"{ROOT}/openapi.json").json()["paths"]
    return [(method, ROOT + re.sub("{.*}", "1", path)) for path, methods in paths.items() for method in methods]


def test_with_a_viewer_token_only_the_probes_are_open(office, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    with client_of(office, [], tmp_path, GUARDED) as client:
        for headers in ({}, bearer(VIEWER[:-1]), {"Authorization": VIEWER}):
            answered = [
                url for method, url in routes(client) if client.request(method, url, headers=headers).status_code != 401
            ]
            assert answered == [f"{ROOT}/healthz", f"{ROOT}/readyz"]
        changes = [(method, url) for method, url in routes(client) if method != "get" or url.endswith("audit")]
        assert [client.request(*change, headers=bearer(VIEWER)).status_code for change in changes] == [403] * 11
        assert client.get("status", headers=bearer(VIEWER)).is_success
        assert client.get(f"{ROOT}/metrics", headers=bearer(OPERATOR)).is_success
        assert "cycle" not in client.get(f"{ROOT}/readyz").text
    assert VIEWER[:-1] not in caplog.text + repr(GUARDED) and OPERATOR not in caplog.text + repr(GUARDED)


def test_a_change_needs_the_token_on_loopback_too(empty):
    reply = empty.put("mode", json={"mode": "off"})
    assert (reply.status_code, reply.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert empty.get("mode").json()["mode"] == "control"


def test_without_an_operator_token_the_cure_is_named(office, tmp_path):
    with client_of(office, [], tmp_path, Tokens()) as client:
        assert "web.operator_token" in client.put("mode", json={"mode": "off"}).json()["error"]["message"]
        assert client.put("mode", json={"mode": "off"}, headers=bearer("None")).status_code == 401


@pytest.mark.parametrize(("host", "status"), [("[::1]:80", 200), ("127.0.0.1:80", 200), ("rebound.example", 401)])
def test_open_reading_is_for_loopback_names(api, host, status):
    assert api.get("status", headers={"Host": host}).status_code == status


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "box.example"])
def test_listening_beyond_loopback_needs_a_token(host):
    with pytest.raises(InputError, match="beyond loopback"):
        load_tokens(WebSettings(host=host))
    assert not load_tokens(WebSettings(host=host), OPERATOR).open_reading


@pytest.mark.parametrize(("viewer", "words"), [("short", "at least 16"), (OPERATOR, "equals"), ("", "empty")])
def test_weak_tokens_are_refused(monkeypatch, viewer, words):
    monkeypatch.setenv("VIEWER", viewer)
    with pytest.raises(InputError, match=f"web.viewer_token: .*{words}"):
        load_tokens(WebSettings(viewer_token={"env": "VIEWER"}), OPERATOR)


@pytest.mark.parametrize("chunked", [False, True])
def test_a_large_body_is_refused(api, chunked):
    body = b" " * MAX_BODY_BYTES + b'{"mode": "off"}'
    reply = api.put("mode", content=iter([body]) if chunked else body, headers=bearer(OPERATOR))
    assert (reply.status_code, reply.json()["error"]["code"]) == (413, "too-large")


@pytest.mark.parametrize(
    ("method", "path", "body", "status"),
    [
        ("GET", "nothing", None, 404),
        ("GET", f"{ROOT}/static/nothing.js", None, 404),
        ("DELETE", "status", None, 405),
        ("GET", "cycles?limit=0", None, 422),
        ("PUT", "mode", b"{", 422),
        ("PUT", "mode", b'{"\\ud800": 1}', 422),
        ("PUT", "mode", b'{"mode": NaN}', 422),
        ("PUT", "mode", b"[" * 10_000, 400),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors_have_one_shape(api, method, path, body, status):
    reply = api.request(method, path, content=body, headers=bearer(OPERATOR) | {"Content-Type": "application/json"})
    assert (reply.status_code, set(reply.json()["error"])) == (status, {"code", "message"})


def test_methods(api):
    assert api.post("mode").headers["Allow"] == "GET, PUT"
    assert api.head(f"{ROOT}/healthz").status_code == 200
