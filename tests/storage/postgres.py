"""A throwaway PostgreSQL server on loopback, and a PgBouncer in front of it."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import psycopg

from tests.servers import free_port, require, running, wait_until

PASSWORD = "p@ss:w/rd%20#?"
_USER = "nobody" if os.geteuid() == 0 else None  # both refuse to run as root


class Postgres:
    def __init__(self, programs, folder):
        self._programs, self._folder, self.port = programs, folder, free_port()
        self.password_file = folder / "password"
        self.password_file.write_text(PASSWORD + "\n")
        if _USER:
            shutil.chown(folder, _USER)
        self._run("initdb", "-U", "tester", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "--no-sync")

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off"
        self._run("pg_ctl", "start", "--wait", "--log=log", "-o", options)

    def stop(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=fast")

    def new_database(self, port=None):
        """The --set assignments that lead to it, directly or through a pool's `port`."""
        name = f"test_{uuid4().hex}"
        with psycopg.connect(f"{_address(self.port)}/postgres", password=PASSWORD, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return [f"storage.url={_address(port or self.port)}/{name}", f"storage.password.file={self.password_file}"]

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", "data", *arguments]
        subprocess.run(command, cwd=self._folder, user=_USER, check=True, stdout=subprocess.DEVNULL)


@contextmanager
def running_postgres():
    debian = [str(folder) for folder in Path("/usr/lib/postgresql").glob("*/bin")]
    programs = Path(require("initdb", os.pathsep.join([*debian, os.environ["PATH"]]))).parent
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(programs, Path(folder))
        server.start()
        try:
            yield server
        finally:
            server.stop()


@contextmanager
def running_pgbouncer(postgres):
    """A session pool with PgBouncer's own defaults. Yields its port."""
    program, port = require("pgbouncer", os.pathsep.join(["/usr/sbin", os.environ["PATH"]])), free_port()
    settings = [
        "[databases]",
        f"* = host=127.0.0.1 port={postgres.port}",
        "[pgbouncer]",
        "listen_addr = 127.0.0.1",
        f"listen_port = {port}",
        "unix_socket_dir =",
        "pool_mode = session",
        "auth_type = scram-sha-256",
        "auth_file = users",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pgbouncer.ini").write_text("\n".join(settings) + "\n")
        Path(folder, "users").write_text(f'"tester" "{PASSWORD}"\n')
        if _USER:
            shutil.chown(folder, _USER)
        with running([program, "--quiet", "pgbouncer.ini"], cwd=folder, user=_USER):
            wait_until(lambda: _listens(port))
            yield port


def _address(port):
    return f"postgresql://tester@127.0.0.1:{port}"


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
