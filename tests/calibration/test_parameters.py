import numpy as np

from service.calibration.parameters import FreeParameters
from service.model.model import Model


def test_the_origin_is_the_site_file_and_every_corner_is_physical(office):
    model = Model(office)
    unknowns = FreeParameters(model, ())
    assert (unknowns.parameters(np.zeros(len(unknowns))).values == model.parameters.values).all()
    assert len({item.name for item in unknowns.items}) == len(unknowns)
    assert len(set(unknowns.members)) == len(unknowns.members)
    lowest, highest = unknowns.parameters(unknowns.low), unknowns.parameters(unknowns.high)
    assert lowest["air_exchange_w_k"].min() == 0 < highest["air_exchange_w_k"].min()
    assert lowest["base_gain_w"].min() == 0 < lowest["wall_capacity_j_k"].min()
