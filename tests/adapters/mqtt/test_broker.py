"""Logging in, TLS, the last will, and a broker that does not answer."""

import socket
import subprocess
import sys
import threading

import pytest

from adapters.mqtt import connect
from service.ports import BmsError, InputError
from tests.adapters.bench import connection
from tests.adapters.mqtt.mosquitto import Mosquitto, Peer
from tests.servers import require, running, wait_until


def options(port, **more):
    return {"host": "127.0.0.1", "port": port, "profile": "plain", **more}


@pytest.fixture
def certificate(tmp_path):
    """Its own authority, for the broker and for us."""
    crt, key = tmp_path / "loopback.crt", tmp_path / "loopback.key"
    subject = ["-subj", "/CN=loopback", "-addext", "subjectAltName=IP:127.0.0.1"]
    curve = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
    command = [require("openssl"), "req", "-x509", *curve, *subject, "-keyout", key, "-out", crt]
    subprocess.run(command, check=True, capture_output=True)
    return str(crt), str(key)


def test_user_and_password_are_secrets(tmp_path, keep, monkeypatch):
    subprocess.run([require("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "heating", "s3cr$t"], check=True)
    broker = keep(Mosquitto(tmp_path, f"password_file {tmp_path / 'users'}"))
    login = options(broker.port, user={"env": "NAME"}, password={"env": "WORD"})
    monkeypatch.setenv("NAME", "heating")
    monkeypatch.setenv("WORD", "s3cr$t")
    assert keep(connect(connection(login, {}))).read([]) == {}
    monkeypatch.setenv("WORD", "wr0ng")
    with pytest.raises(BmsError, match="check user and password") as refusal:
        keep(connect(connection(login, {}))).read([])
    assert "wr0ng" not in str(refusal.value)
    with pytest.raises(InputError, match=r"bms\.main\.password: secrets stay out"):
        connect(connection(login | {"password": "s3cr$t"}, {}))


def test_tls_checks_the_broker_and_shows_our_certificate(tmp_path, keep, certificate):
    crt, key = certificate
    settings = [
        f"cafile {crt}",
        f"certfile {crt}",
        f"keyfile {key}",
        "require_certificate true",
        "allow_anonymous true",
    ]
    port = keep(Mosquitto(tmp_path, *settings)).port
    assert keep(connect(connection(options(port, ca_file=crt, cert_file=crt, key_file=key), {}))).read([]) == {}
    for more, why in [({"tls": True}, "not trusted"), ({"ca_file": crt}, "cert_file"), ({}, "check tls")]:
        with pytest.raises(BmsError, match=why):
            keep(connect(connection(options(port, **more), {}))).read([])


@pytest.mark.parametrize(
    "more, key",
    [
        ({"ca_file": "absent.pem"}, "ca_file"),
        ({"host": "mqtt://broker"}, "host"),
        ({"status_topic": "a/#"}, "status_topic"),
        ({"base_topic": "z"}, "base_topic"),
        ({"profile": "chirpstack"}, "application"),
        ({"profile": "chirpstack", "application": "+"}, "application"),
    ],
)
def test_a_bad_option_is_refused_by_its_key(broker, more, key):
    with pytest.raises(InputError, match=rf"bms\.main\.{key}: "):
        connect(connection(options(broker.port, **more), {}))


def test_a_killed_daemon_leaves_its_will(broker, keep):
    watcher, seen = keep(Peer(broker.port, "hydronic/main/status")), []
    script = (
        "import time; from adapters.mqtt import connect; from service.ports import Connection;"
        "from service.core.clocks import SystemClock;"
        f"bms = connect(Connection('main', {options(broker.port)}, {{}}, SystemClock(), '.')); time.sleep(60)"
    )

    def last_is(word):
        seen.extend(each.payload for each in watcher.take())
        return seen[-1:] == [word]

    with running([sys.executable, "-c", script]) as daemon:
        wait_until(lambda: last_is(b"online"))
        daemon.kill()
        wait_until(lambda: last_is(b"offline"))


def test_a_command_that_only_looks_leaves_the_status_alone(broker, keep):
    watcher, bms = keep(Peer(broker.port, "#")), connect(connection(options(broker.port), {}, listen_s=0))
    bms.read([])
    bms.close()
    assert not watcher.take()


def test_it_subscribes_again_without_being_called(broker, keep):
    bms = keep(connect(connection(options(broker.port), {"supply_c": {"topic": "boiler"}}, listen_s=None)))
    bms.read([])
    broker.close()
    broker.start()
    watcher = keep(Peer(broker.port, "hydronic/main/status"))
    wait_until(watcher.take)
    watcher.publish("boiler", 45)
    assert bms.read(["supply_c"])["supply_c"].value == 45


def test_a_broker_that_does_not_answer_is_an_outage_and_leaks_no_thread():
    before = threading.active_count()
    with socket.create_server(("127.0.0.1", 0)) as mute:
        bms = connect(connection(options(mute.getsockname()[1], timeout_s=0.1), {}))
        for _ in range(5):
            with pytest.raises(BmsError, match="does not answer"):
                bms.read([])
        bms.close()
        wait_until(lambda: threading.active_count() <= before)
