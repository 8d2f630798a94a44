import pytest

from service.site.envelope import Construction

STEEL = {"conductivity_w_mk": 50, "density_kg_m3": 7850, "specific_heat_j_kgk": 500}


def test_the_papers_facade_by_layers():
    facade = Construction(
        layers=[
            {"thickness_m": 0.00075, **STEEL},
            {"thickness_m": 0.13, "resistance_m2k_w": 2.5, "density_kg_m3": 50, "specific_heat_j_kgk": 840},
            {"thickness_m": 0.0007, **STEEL},
            {"thickness_m": 0.0125, "conductivity_w_mk": 0.25, "density_kg_m3": 800, "specific_heat_j_kgk": 1090},
        ]
    )
    assert facade.resistance == pytest.approx(2.55, abs=0.001)
    assert facade.capacity == pytest.approx(22_000, abs=100)
