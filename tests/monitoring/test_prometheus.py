import json
import re
import subprocess
from pathlib import Path

import pytest
import yaml

from tests.servers import HYDRONIC, answer, free_port, require, running, wait_until

ROOT = Path(__file__).resolve().parents[2]
CONFIG = ROOT / "config" / "prometheus"
RULE_TESTS = Path(__file__).with_name("alerts_test.yml")
RULES = yaml.safe_load((CONFIG / "alerts.yml").read_text())["groups"][0]["rules"]
DASHBOARDS = {path.stem: json.loads(path.read_text()) for path in (ROOT / "config/grafana/dashboards").iterdir()}


def test_every_rule_has_a_unit_test_that_passes():
    tests = yaml.safe_load(RULE_TESTS.read_text())["tests"]
    firing = {case["alertname"] for test in tests for case in test["alert_rule_test"] if case.get("exp_alerts")}
    assert firing == {rule["alert"] for rule in RULES}
    subprocess.run([require("promtool"), "test", "rules", RULE_TESTS], check=True)


def test_panels_use_the_provisioned_data_source():
    (source,) = yaml.safe_load((ROOT / "config/grafana/provisioning/datasources/prometheus.yml").read_text())[
        "datasources"
    ]
    assert {panel["datasource"]["uid"] for board in DASHBOARDS.values() for panel in board["panels"]} == {source["uid"]}


@pytest.fixture
def prometheus(tmp_path):
    """Asks the API of a server that scrapes the demo with the shipped settings, only faster."""
    program, demo_port, address = require("prometheus"), free_port(), f"127.0.0.1:{free_port()}"
    settings = yaml.safe_load((CONFIG / "prometheus.yml").read_text())
    settings["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    settings["rule_files"] = [str(CONFIG / name) for name in settings["rule_files"]]
    settings["scrape_configs"][0]["authorization"]["credentials_file"] = "token"
    settings["scrape_configs"][0]["static_configs"][0]["targets"] = [f"127.0.0.1:{demo_port}"]
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(settings))

    def ask(path, **parameters):
        reply = answer(f"http://{address}/api/v1/{path}", params=parameters)
        return reply and reply.json()["data"]

    with running([HYDRONIC, "demo", "--port", demo_port], stdout=subprocess.PIPE, text=True) as demo:
        (tmp_path / "token").write_text(next(line.split()[-1] for line in demo.stdout if "token:" in line))
        flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={address}"]
        with running([program, *flags], cwd=tmp_path):
            wait_until(lambda: (ask("query", query="increase(hydronic_cycles_total[1h]) > 2") or {}).get("result"))
            yield ask


def queries(dashboard, ask):
    """With each variable at its first value, as Grafana opens it."""
    variables = {"__range": "2d"}

    def filled(query):
        return re.sub(r"\$(\w+)", lambda match: variables[match[1]], query)

    for variable in dashboard["templating"]["list"]:
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        variables[variable["name"]] = ask(f"label/{label}/values", **{"match[]": filled(selector)})[0]
    return [(filled(target["expr"]), target["legendFormat"]) for p in dashboard["panels"] for target in p["targets"]]


@pytest.mark.slow
def test_the_demo_gives_data_to_every_panel_and_rule_and_the_manual_names_it_all(prometheus):
    assert set(DASHBOARDS) == {"building", "controller", "fleet"}
    for query, legend in (each for dashboard in DASHBOARDS.values() for each in queries(dashboard, prometheus)):
        found = (prometheus("query", query=query) or {}).get("result")
        assert found, query
        assert all(series["value"][1] != "NaN" for series in found), query
        assert set(re.findall(r"{{(\w+)}}", legend)) <= set(found[0]["metric"]), query

    served = set(prometheus("label/__name__/values"))
    assert {name for rule in RULES for name in re.findall(r"(?:hydronic|process)_\w+", rule["expr"])} <= served
    assert {rule["health"] for rule in prometheus("rules")["groups"][0]["rules"]} == {"ok"}

    manual = (ROOT / "docs" / "monitoring.md").read_text()
    ours = {re.sub("_(bucket|sum|count)$", "", name) for name in served if name.startswith("hydronic_")}
    assert set(re.findall(r"hydronic_\w+", manual)) == ours
    assert set(re.findall(r"`(Hydronic\w+)`", manual)) == {rule["alert"] for rule in RULES}
