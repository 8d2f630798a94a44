"""The optimiser's variables: a move is a row with a column for each actuator that it steers."""

import numpy as np

from service.core.types import Array
from service.model.model import Model
from service.site.actuators import actuator_table


class MoveColumns:
    """A room's column holds its valve's opening under `mpc`, and its setpoint under `paper`."""

    def __init__(self, model: Model) -> None:
        table = actuator_table(model.site)
        self.supplies, self.rooms = table.supplies, table.rooms if model.valves == "controlled" else []
        self.count = len(self.supplies) + len(self.rooms)
        self.supply, self.room = slice(0, len(self.supplies)), slice(len(self.supplies), self.count)
        self.zones = np.array([row.index for row in self.rooms], dtype=int)  # of the room columns
        moved = [
            i
            for i, zone in enumerate(model.site.zones.values())
            if i in self.zones or (zone.is_watched and not zone.controlled)
        ]
        self.rooms_by_supply = [max(np.isin(row.zones, moved).sum(), 1) for row in self.supplies]
        self.move_weight = np.array([row.move_weight for row in (*self.supplies, *self.rooms)])

    def join(self, supply: Array, room: Array) -> Array:
        """Rows of moves."""
        return np.column_stack([supply, room])
