"""What acts on the building. Arrays have a column for every zone, in the site file's order."""

from dataclasses import dataclass

from service.core.types import Array


@dataclass(frozen=True)
class Actuation:
    """What the heating does over one step, or with a row for each of several."""

    supply_c: float | Array  # by circuit, or one for all: the water's real temperature; NO_HEAT_C without heat
    setpoint_c: Array  # read only in zones that show one; NaN there stands for the site file's
    opening: Array | None = None  # where not NaN, the valve stands there whatever its thermostat says
    setpoints_within: Array | None = None  # for one step in which setpoints change: a row for each equal part of it


NO_HEAT_C = 0.0  # a boiler cannot cool, so water this cold brings nothing

# The rows of a trim, by which the filter corrects each zone as it goes. All zeros leave the model as it is.
TRIMS = (
    "agility",  # the air answers heat faster than modelled, by this share
    "extra_share",  # it gets this share more of a change in its radiators' output
    "usual_w",  # the output from which that change counts
    "offset_k",  # its thermostat reads this much more than modelled
    "radiator_share",  # and on top of that, this share of its radiators' excess over the air
    "log_gain",  # the logarithm of a factor on the thermostat's gain
)
AGILITY, EXTRA_SHARE, USUAL_W, OFFSET_K, RADIATOR_SHARE, LOG_GAIN = range(len(TRIMS))


@dataclass(frozen=True)
class Conditions:
    """Weather and people: a row for each step, holding that step's means."""

    outdoor_c: Array
    occupancy: Array  # 0 to 1, by zone
    sun_w_m2: Array  # by face
    routine: Array | None = None  # by hour of the routine: 1 in the present one

    def __len__(self) -> int:
        return len(self.outdoor_c)

    def __getitem__(self, rows: slice) -> "Conditions":
        routine = None if self.routine is None else self.routine[rows]
        return Conditions(self.outdoor_c[rows], self.occupancy[rows], self.sun_w_m2[rows], routine)
