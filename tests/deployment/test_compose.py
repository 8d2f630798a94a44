import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from service.core.resources import EXAMPLES
from tests.servers import HYDRONIC, answer, free_port, running, wait_until
from tests.storage.postgres import PASSWORD, running_postgres

ROOT = Path(__file__).resolve().parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_is_pinned_kept_local_and_has_no_default_secret(name):
    service = SERVICES[name]
    assert "build" in service or re.search(r":v?\d+\.\d+", service["image"])
    assert service["restart"] == "unless-stopped"
    assert any(volume.startswith(f"{name}:/") for volume in service["volumes"])
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    for key, value in service.get("environment", {}).items():
        assert not key.endswith(("PASSWORD", "TOKEN")) or re.fullmatch(r"\$\{\w+:\?.*\}", value)


def test_files_of_secrets_are_not_interpolated():
    assert [each.get("format") for service in SERVICES.values() for each in service.get("env_file", [])] == ["raw"]


@pytest.mark.parametrize("secrets", [{}, {"A": "pa$word", "B": "${HOME}$$", "C": 'it\'s "a" #1 \\n'}])
def test_compose_passes_the_sites_secrets_as_they_are_written(tmp_path, secrets):
    compose = shutil.which("docker-compose")
    if not compose or subprocess.check_output([compose, "version", "--short"]).startswith(b"1."):
        pytest.skip("Compose 2 is not installed")
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    required = [*SERVICES["hydronic"]["environment"], "GRAFANA_PASSWORD"]
    (tmp_path / ".env").write_text("".join(f"{name}='made$up'\n" for name in required))
    if secrets:
        (tmp_path / "site.env").write_text("".join(f"{name}={value}\n" for name, value in secrets.items()))
    printed = subprocess.check_output([compose, "config", "--format=json"], cwd=tmp_path, env={"HOME": str(tmp_path)})
    environment = json.loads(printed.replace(b"$$", b"$"))["services"]["hydronic"]["environment"]  # it doubles each $
    assert environment == dict.fromkeys(required[:-1], "made$up") | secrets


@pytest.mark.slow
def test_the_daemon_runs_on_postgresql_with_the_command_that_compose_gives_it(tmp_path):
    port, daemon = free_port(), SERVICES["hydronic"]
    secrets = {name: f"made-up-{name}" for name in daemon["environment"]} | {"POSTGRES_PASSWORD": PASSWORD}
    viewer = {"Authorization": f"Bearer {secrets['HYDRONIC_VIEWER_TOKEN']}"}
    health_check = json.loads(re.search(r'CMD (\["python".*)', (ROOT / "Dockerfile").read_text())[1])
    check = [sys.executable, *(part.replace("8080", str(port)) for part in health_check[1:])]
    assert subprocess.run(check, capture_output=True).returncode == 1
    with running_postgres() as postgres:
        command = "\n".join(daemon["command"])
        for in_container, here in {
            "/etc/hydronic/${SITE_FILE:-office.toml}": EXAMPLES / "office.toml",
            "/var/lib/hydronic": tmp_path,
            "8080": port,
            "0.0.0.0": "127.0.0.1",
            "storage.url=postgresql://hydronic@postgres:5432/hydronic": postgres.new_database()[0],
        }.items():
            assert in_container in command
            command = command.replace(in_container, str(here))
        with running([HYDRONIC, *command.splitlines()], env=os.environ | secrets):
            wait_until(lambda: answer(f"http://127.0.0.1:{port}/readyz"))
            assert subprocess.run(check).returncode == 0
            assert answer(f"http://127.0.0.1:{port}/metrics") is None
            assert "hydronic_ready" in answer(f"http://127.0.0.1:{port}/metrics", headers=viewer).text
            wait_until(lambda: answer(f"http://127.0.0.1:{port}/api/v1/cycles", headers=viewer).json()["items"])
    assert not (tmp_path / "hydronic.db").exists()
