"""First guesses by a building's age and use. They are assumed, for north-west Europe; calibration corrects them."""

from dataclasses import dataclass
from typing import Literal

Use = Literal["office", "school", "home"]


@dataclass(frozen=True)
class Vintage:
    """Resistances are those of the layers alone, in m²K/W."""

    first_year: int
    name: str
    facade: float
    roof: float
    cellar_floor: float
    window_u_w_m2k: float
    solar_gain: float
    air_changes_per_h: float
    ground_c: float  # under the slab, where years of heating have warmed the soil or the insulation


PERIODS = (
    Vintage(0, "before 1945", 0.35, 0.5, 0.4, 2.9, 0.75, 1.0, 16),
    Vintage(1945, "1945 to 1974", 0.45, 0.8, 0.4, 2.9, 0.75, 0.9, 16),
    Vintage(1975, "1975 to 1991", 1.3, 1.5, 1.0, 2.8, 0.7, 0.7, 17),
    Vintage(1992, "1992 to 2009", 2.5, 2.7, 2.5, 1.8, 0.6, 0.5, 18),
    Vintage(2010, "2010 or later", 4.0, 5.5, 3.5, 1.2, 0.5, 0.35, 19),
)


@dataclass(frozen=True)
class Occupancy:
    days: str
    start: str
    end: str
    gain_w_m2: float  # on top of the base
    base_gain_w_m2: float


USES: dict[Use, Occupancy] = {
    "office": Occupancy("mon-fri", "08:00", "18:00", 15, 3),
    "school": Occupancy("mon-fri", "08:00", "16:00", 20, 1),
    "home": Occupancy("mon-sun", "07:00", "23:00", 3, 2),
}


def period_of(year: int) -> Vintage:
    return next(period for period in reversed(PERIODS) if year >= period.first_year)
