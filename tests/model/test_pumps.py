"""The closed-form flows, against a solver of pipe networks."""

import pytest

from service.model.model import Model
from tests.model.pipe_network import Network
from tests.model.stimuli import held
from tests.plant_rooms import TWO_CIRCUITS, site_with

FIXED = "points=[{flow_m3_h=0, head_m=3}, {flow_m3_h=0.3, head_m=2.5}, {flow_m3_h=0.6, head_m=1}]"
CONSTANT = "mode='constant-pressure', head_m=1.5"
PROPORTIONAL = "mode='proportional-pressure', head_m=2, flow_m3_h=0.25"  # open valves take more than this
SHARED = ", shared_kv_m3_h=1.1"
IN_BOTH = "zones.b.radiators=[{nominal_w=900}, {kind='air-heater', nominal_w=3000, circuit='south'}]"


@pytest.mark.parametrize(
    ("north", "south"),
    [(FIXED, CONSTANT + SHARED), (PROPORTIONAL, FIXED + SHARED), (CONSTANT, PROPORTIONAL + SHARED)],
    ids=["fixed, constant", "proportional, fixed", "constant, proportional"],
)
def test_every_pump_gives_the_flows_that_epanet_finds(north, south, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # for EPANET's scratch files
    site = site_with(*TWO_CIRCUITS, IN_BOTH, f"circuits.north.pump={{{north}}}", f"circuits.south.pump={{{south}}}")
    model = Model(site)
    for opening in ([1, 1, 1], [0.1, 0.2, 0.05], [1, 0.02, 0.6]):
        ours = model.water(model.initial_state(20, 0), held(50, opening)).radiator_flow_kg_s
        assert ours == pytest.approx(Network(site, opening, tmp_path).flows_kg_s(), rel=1e-3)
