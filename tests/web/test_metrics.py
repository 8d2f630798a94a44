import subprocess
from dataclasses import replace
from types import SimpleNamespace

import pytest
from prometheus_client import generate_latest
from prometheus_client.parser import text_string_to_metric_families

from service.core.resources import OFFICE
from service.records import JournalHealth, Severity, ZoneRecord
from service.site.load import load_site
from service.web.metrics import metrics_registry
from tests.servers import require
from tests.storage.samples import START, alarm, cycle
from tests.web.buildings import mixed_in_control
from tests.web.serving import publish, runtime_of

SITE = 'The "Old" \\ Mill'


@pytest.fixture
def runtime():
    return runtime_of(load_site(OFFICE, [f"site.id='{SITE}'"]), SimpleNamespace(now=lambda: START))


@pytest.fixture
def registry(runtime):
    return metrics_registry(runtime, SimpleNamespace(health=lambda: JournalHealth("down", 3, 2)))


@pytest.fixture
def value(registry):
    return lambda name, **labels: registry.get_sample_value(f"hydronic_{name}", {"site": SITE, **labels})


def test_before_the_first_cycle_it_is_not_ready_and_makes_nothing_up(value):
    assert (value("ready"), value("cycles_total"), value("mode", mode="control")) == (0, 0, 1)
    assert (value("last_cycle_timestamp_seconds"), value("outdoor_temperature_celsius")) == (None, None)
    assert (value("database_up"), value("spooled_records"), value("lost_records_total")) == (0, 3, 2)


def test_a_lost_reading_has_no_series(runtime, value):
    publish(runtime, cycle(0), [])
    assumed = replace(cycle(0).elapsed, outdoor_source="assumed")
    record = replace(cycle(1), zones={"a": ZoneRecord(20, 23, True, estimate_c=21)}, readings={}, elapsed=assumed)
    publish(runtime, record, [alarm("x", 1, severity=Severity.CRITICAL)])
    assert (value("zone_temperature_celsius", zone="a"), value("outdoor_temperature_celsius")) == (None, None)
    assert (value("zone_estimated_temperature_celsius", zone="a"), value("alarms", severity="critical")) == (21, 1)


def test_a_repeated_quarter_hour_burns_its_fuel_once(runtime, value):
    for step in (0, 1, 1):
        publish(runtime, cycle(step, elapsed=replace(cycle(0).elapsed, fuel_w=1000), timings_ms={"total": 250}), [])
    assert (value("cycles_total"), value("cycle_duration_seconds_sum")) == (3, 0.75)
    assert value("estimated_fuel_joules_total") == 1000 * 1800


def test_every_series_names_its_site_and_names_stay_text(runtime, registry):
    publish(runtime, cycle(0, zones=['a"} 1 \\']), [])
    families = text_string_to_metric_families(generate_latest(registry).decode())
    labels = [sample.labels for family in families for sample in family.samples]
    assert {found["site"] for found in labels} == {SITE}
    assert {found.get("zone") for found in labels} - set(runtime.site.zones) == {None, 'a"} 1 \\'}


def test_promtool_finds_no_fault_with_the_names(runtime, registry):
    publish(runtime, mixed_in_control()[1][-1], [])
    command = [require("promtool"), "check", "metrics"]
    checked = subprocess.run(command, input=generate_latest(registry), capture_output=True)
    assert checked.returncode == 0, checked.stderr
