"""What leaves a building, worked out from its temperatures alone."""

import numpy as np


def lost_w(model, states, outdoor_c):
    """Through air, windows and the far side of every outer wall, for each row of states."""
    site, layout, p = model.site, model.layout, model.parameters
    air_k = states[:, layout.air] - outdoor_c
    total_w = air_k @ p["infiltration_w_k"]
    for wall, conductance_w_k in zip(layout.windows, p["window_conductance_w_k"], strict=True):
        total_w += conductance_w_k * air_k[:, layout.zone_index[site.walls[wall].between[0]]]
    beyond_c = {"outside": outdoor_c, **dict(zip(site.boundaries, p["boundary_c"], strict=True))}
    for index, wall in enumerate(site.walls):
        if (far := wall.between[1]) in beyond_c:
            total_w += (
                wall.area_m2 / p["wall_resistance_m2k_w"][index] * (states[:, layout.wall][:, index] - beyond_c[far])
            )
    return total_w


def mains_w(model, supply_c):
    """The part of the stated pipes' loss that warms no room."""
    outdoors = [1 - circuit.settings.pipe_indoor_share for circuit in model.site.plant_room.circuits]
    return float(np.sum(outdoors * model.parameters["pipe_loss_w_k"] * np.maximum(np.subtract(supply_c, 20), 0)))
