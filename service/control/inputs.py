"""All that a cycle knows of the world before it estimates and plans."""

from dataclasses import dataclass
from datetime import datetime

from service.control.plan import Setpoints
from service.core.types import Array
from service.estimation.estimate import Observation
from service.model.signals import Conditions
from service.site.actuators import Actuators
from service.site.bands import Bands
from service.site.points.values import Values


@dataclass(frozen=True)
class CycleInputs:
    time: datetime
    values: Values  # the readings that passed their checks
    measured: Observation  # the rooms' part of them
    outdoor_c: float  # now
    last_step: Conditions  # the quarter hour that has just ended
    horizon: Conditions
    bands: Bands  # from `time`, as far as the plan or the curve's preheating looks
    curve: Setpoints  # what the heating curve would send
    baseline_c: Array  # by step of the horizon and circuit: see Actuator
    price_per_kwh: dict[str, Array]  # by tariff and step of the horizon
    lasting_c: Array  # by step and zone: the lower bound that a thermostat must hold now, see `lasting_bounds_c`

    def by_point(self, setpoints: Setpoints, actuators: Actuators) -> dict[str, float]:
        return setpoints.by_point(actuators, self.baseline_c[0])
