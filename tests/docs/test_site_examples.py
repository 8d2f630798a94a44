"""A `toml` block is a whole site file, or a part that is valid when added to the example office."""

import importlib
import tomllib

import pytest

from docs import site_reference
from service.core.resources import EXAMPLES, OFFICE
from service.site.load import build_site, load_site
from service.site.points.specs import mapped_specs
from service.site.section import parse_section
from tests.docs.pages import blocks


def merged(base, part):
    if isinstance(base, dict) and isinstance(part, dict):
        return base | {key: merged(base.get(key), value) for key, value in part.items()}
    return part


def as_site(part):
    if {"site", "zones", "walls"} <= part.keys():
        return part
    office = tomllib.loads(OFFICE.read_text())
    if "points" in part.get("pump", {}):  # these take the place of its coefficients
        del office["pump"]
    if {"sources", "circuits"} & part.keys():
        del office["boiler"]
    if "circuits" in part:
        del office["pump"]
    if any("circuit" in each for zone in part.get("zones", {}).values() for each in zone.get("radiators", [])):
        office = merged(
            office, {"circuits": {"main": {}}, "zones": {name: {"circuit": "main"} for name in office["zones"]}}
        )
    if "sources" not in part and "electricity" in part.get("tariffs", {}):
        office["sources"] = tomllib.loads((EXAMPLES / "heat-pump-office.toml").read_text())["sources"]
        del office["boiler"]
    return merged(office, part) | {"walls": office["walls"] + part.get("walls", [])}


def check_connections(site):
    """The schema leaves a connection's keys and its addresses to the adapter."""
    for name, bms in site.bms.items():
        if bms.adapter in site_reference.ADAPTERS:
            adapter = importlib.import_module(site_reference.ADAPTERS[bms.adapter])
            parse_section(adapter.Options, bms.model_extra, f"bms.{name}")
            for point in mapped_specs(site).values():
                if point.bms == name and point.address is not None:
                    parse_section(adapter.Address, point.address, point.name)


@pytest.mark.parametrize("block", blocks("toml"))
def test_a_block_is_valid(block):
    table = tomllib.loads(block)
    if "project" not in table:  # that is an adapter's pyproject.toml
        check_connections(build_site(as_site(table)))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_a_shipped_site_is_valid(path):
    check_connections(load_site(path))


def test_the_reference_is_current():
    assert site_reference.PAGE.read_text(encoding="utf-8") == site_reference.page(), "run `make docs`"


def test_every_key_in_the_reference_has_a_meaning():
    reference = site_reference.page().partition(site_reference.MARK)[2]
    assert [line for line in reference.splitlines() if line.endswith("|  |")] == []
