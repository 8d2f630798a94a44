"""A throwaway PostgreSQL server on loopback."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

import psycopg

from tests.servers import free_port, require

PASSWORD = "p@ss:w/rd%20#?"


class Postgres:
    def __init__(self, programs, folder):
        self._programs, self._folder, self.port = programs, folder, free_port()
        self._user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
        self.password_file = folder / "password"
        self.password_file.write_text(PASSWORD + "\n")
        if self._user:
            shutil.chown(folder, self._user)
        self._run("initdb", "-U", "tester", "-A", "scram-sha-256", "--pwfile=password", "-E", "UTF8", "--no-sync")

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off"
        self._run("pg_ctl", "start", "--wait", "--log=log", "-o", options)

    def stop(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=fast")

    def new_database(self):
        """The --set assignments that lead to it."""
        name = f"test_{uuid4().hex}"
        with psycopg.connect(f"{self._address}/postgres", password=PASSWORD, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return [f"storage.url={self._address}/{name}", f"storage.password.file={self.password_file}"]

    @property
    def _address(self):
        return f"postgresql://tester@127.0.0.1:{self.port}"

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", "data", *arguments]
        subprocess.run(command, cwd=self._folder, user=self._user, check=True, stdout=subprocess.DEVNULL)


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
