import json
import re
import subprocess
from pathlib import Path

import pytest
import yaml

from service.web.tokens import Tokens
from tests.servers import HYDRONIC, answer, free_port, require, running, wait_until
from tests.web.buildings import mixed_day
from tests.web.serving import listening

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
    """Asks a server that scrapes the demo and a site with a plant room, with the shipped settings, only faster."""
    program, demo_port, address = require("prometheus"), free_port(), f"127.0.0.1:{free_port()}"
    settings = yaml.safe_load((CONFIG / "prometheus.yml").read_text())
    settings["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    settings["rule_files"] = [str(CONFIG / name) for name in settings["rule_files"]]
    settings["scrape_configs"][0]["authorization"]["credentials_file"] = "token"
    site, records = mixed_day()

    def ask(path, **parameters):
        reply = answer(f"http://{address}/api/v1/{path}", params=parameters)
        return reply and reply.json()["data"]

    with running([HYDRONIC, "demo", "--port", demo_port], stdout=subprocess.PIPE, text=True) as demo:
        token = next(line.split()[-1] for line in demo.stdout if "token:" in line)
        (tmp_path / "token").write_text(token)
        flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={address}"]
        with listening(site, records[-1:], tmp_path / "other", Tokens(None, token)) as other:
            targets = [f"127.0.0.1:{demo_port}", other.url.removeprefix("http://")]
            settings["scrape_configs"][0]["static_configs"][0]["targets"] = targets
            (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(settings))
            with running([program, *flags], cwd=tmp_path):
                scored = 'count_over_time(hydronic_zone_prediction_error_celsius{lead="4h"}[1h]) > 2'
                for query in ("increase(hydronic_cycles_total[1h]) > 2", scored):
                    wait_until(lambda query=query: (ask("query", query=query) or {}).get("result"))
                yield ask


def queries(dashboard, ask, site):
    """With each other variable at its first value, as Grafana opens it."""
    variables = {"__range": "2d", "site": site}

    def filled(query):
        return re.sub(r"\$(\w+)", lambda match: variables[match[1]], query)

    for variable in dashboard["templating"]["list"]:
        selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
        values = ask(f"label/{label}/values", **{"match[]": filled(selector)})
        assert variables.setdefault(variable["name"], values[0]) in values
    return [(filled(target["expr"]), target["legendFormat"]) for p in dashboard["panels"] for target in p["targets"]]


@pytest.mark.slow
def test_two_sites_give_data_to_every_panel_and_rule_and_the_manual_names_it_all(prometheus, office):
    assert set(DASHBOARDS) == {"building", "controller", "fleet"}
    demo, other = (
        [each for dashboard in DASHBOARDS.values() for each in queries(dashboard, prometheus, site)]
        for site in (office.site.key, mixed_day()[0].site.key)
    )
    for (query, legend), (same_for_the_other, _) in zip(demo, other, strict=True):
        found = prometheus("query", query=query)["result"] or prometheus("query", query=same_for_the_other)["result"]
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
