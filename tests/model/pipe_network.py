"""A site's pipes as a network in EPANET, which solves for the heads at its nodes."""

import math

import pytest
from scipy.optimize import brentq

en = pytest.importorskip("epanet.toolkit", reason="the test extra installs EPANET only on Python 3.11")

BORE_MM = 20


class Network:
    """Every circuit draws from one header and returns to it."""

    def __init__(self, site, opening, folder):
        self._site, self._project = site, en.createproject()
        en.init(self._project, str(folder / "report.txt"), "", en.CMH, en.HW)
        en.setoption(self._project, en.ACCURACY, 1e-7)
        en.addnode(self._project, "header", en.RESERVOIR)
        for circuit in site.plant_room.circuits:
            self._add_circuit(circuit.name, circuit.pump)
        self._branches = []
        for (name, zone), lift in zip(site.zones.items(), opening, strict=True):
            for number, emitter in enumerate(zone.emitters):
                on, branch = emitter.circuit or zone.circuit, f"{name}{number}"
                self._resist(branch, f"{on}-flow", branch, lift * emitter.kv_m3_h)
                self._resist(f"{branch}-rest", branch, f"{on}-return", emitter.kv_fixed_m3_h)
                self._branches.append(branch)

    def flows_kg_s(self):
        """By emitter. EPANET has no pump whose head rises with its flow, so a search finds that head."""
        for circuit in self._site.plant_room.circuits:
            if circuit.pump.mode == "proportional-pressure":
                brentq(self._over_its_line_m, 0.4 * circuit.pump.head_m, 1.1 * circuit.pump.head_m, (circuit,), 1e-7)
        en.solveH(self._project)
        flows_m3_h = [self._flow_m3_h(branch) for branch in self._branches]
        en.deleteproject(self._project)
        return [each * self._site.physics.water_density_kg_m3 / 3600 for each in flows_m3_h]

    def _add_circuit(self, name, pump):
        project = self._project
        if pump.mode == "fixed-speed":
            en.addnode(project, name, en.JUNCTION)
            en.addcurve(project, name)
            for number, point in enumerate(pump.points, 1):
                en.setcurvevalue(project, en.getcurveindex(project, name), number, point.flow_m3_h, point.head_m)
            link = en.addlink(project, f"{name}-pump", en.PUMP, "header", name)
            en.setheadcurveindex(project, link, en.getcurveindex(project, name))
        else:
            en.addnode(project, name, en.RESERVOIR)
            self._set_head(name, pump.head_m)
        for end in ("out", "flow", "return", "in"):
            en.addnode(project, f"{name}-{end}", en.JUNCTION)
        half_kv_m3_h = math.sqrt(2) * (pump.shared_kv_m3_h or 1000)
        self._resist(f"{name}-main", f"{name}-out", f"{name}-flow", half_kv_m3_h)
        self._resist(f"{name}-back", f"{name}-return", f"{name}-in", half_kv_m3_h)
        for start, end in ((name, f"{name}-out"), (f"{name}-in", "header")):  # a valve may not touch a reservoir
            en.setpipedata(project, en.addlink(project, f"{start}-stub", en.PIPE, start, end), 0.1, 100, 140, 0)

    def _resist(self, name, start, end, kv_m3_h):
        """A flow of `kv_m3_h` loses one bar."""
        if end == name:
            en.addnode(self._project, end, en.JUNCTION)
        speed_m_s = kv_m3_h / 3600 / (math.pi * (BORE_MM / 2000) ** 2)
        link = en.addlink(self._project, name, en.TCV, start, end)
        en.setlinkvalue(self._project, link, en.DIAMETER, BORE_MM)
        loss_coefficient = 1e5 / (self._site.physics.water_density_kg_m3 * speed_m_s**2 / 2)
        en.setlinkvalue(self._project, link, en.INITSETTING, loss_coefficient)

    def _over_its_line_m(self, head_m, circuit):
        self._set_head(circuit.name, head_m)
        en.solveH(self._project)
        share = min(self._flow_m3_h(f"{circuit.name}-main") / circuit.pump.flow_m3_h, 1)
        return head_m - circuit.pump.head_m * (1 + share) / 2

    def _set_head(self, node, head_m):
        en.setnodevalue(self._project, en.getnodeindex(self._project, node), en.ELEVATION, head_m)

    def _flow_m3_h(self, link):
        return en.getlinkvalue(self._project, en.getlinkindex(self._project, link), en.FLOW)
