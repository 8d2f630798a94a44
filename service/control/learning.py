"""The learning period: a steady building teaches the fit little, so the heating curve's setpoints wander.

The moves follow from the time and the seed alone, so a restart continues them. They only lift, which cannot leave a
room cold, and stop short of the band's upper bound.
"""

from datetime import datetime

import numpy as np

from service.control.plan import Setpoints
from service.core.timegrid import STEP_S
from service.core.types import Array
from service.site.bands import Bands
from service.site.schema import Site

_HOLD_S = 3 * 3600  # long enough for the walls to answer, and short beside the day's own rhythm
_RAMP_S = 3600
_CLEAR_OF_UPPER_BOUND_K = 1.0


def is_learning(site: Site, time: datetime) -> bool:
    return site.learning.until is not None and time.astimezone(site.site.tz).date() <= site.learning.until


def learning_move(site: Site, time: datetime, bands: Bands, curve: Setpoints) -> Setpoints:
    """Lifts the curve's move. `bands` begin at `time`."""
    settings, setpoint_c = site.learning, curve.setpoint_c
    share = _shares(settings.seed, time, len(site.zones) + len(curve.supply_c))
    room_share, supply_share = share[1 : 1 + len(site.zones)], np.append(share[0], share[1 + len(site.zones) :])
    occupied_c = np.array([site.schedule_of(name).occupied_c[0] for name in site.zones])
    # An empty room floats well above its setback, and would never notice a small lift of that.
    reach_k = np.maximum(settings.setpoint_k, occupied_c - setpoint_c)
    room_k = np.maximum(bands.high_c[: _HOLD_S // STEP_S].min(axis=0) - _CLEAR_OF_UPPER_BOUND_K - setpoint_c, 0)
    highest_c = [circuit.supply_max_c for circuit in site.plant_room.circuits]
    lifted_c = np.minimum(curve.supply_c + settings.supply_k * supply_share, np.maximum(highest_c, curve.supply_c))
    return Setpoints(lifted_c, setpoint_c + room_share * np.minimum(reach_k, room_k))


def _shares(seed: int, time: datetime, count: int) -> Array:
    """From 0 to 1, each on its own, so that the fit can tell one room's heat from its neighbour's."""
    period, into_s = divmod(int(time.timestamp()), _HOLD_S)
    before, now = (np.clip(np.random.default_rng([seed, n]).uniform(-1, 2, count), 0, 1) for n in (period - 1, period))
    shares: Array = before + (now - before) * min(into_s / _RAMP_S, 1)
    return shares
