"""Two modelled buildings that run on the heating curve beside the real one, in its weather and on its schedule.

Neither depends on the arm, so the model's errors can widen a trial's interval, but cannot pass for a saving. The
*reference* tells how hard each day was. The *warmed* one gets a little heat put into its mass every day. What it then
buys less than the reference tells what stored heat is worth: much of it leaks away before it can replace any fuel.
"""

from service.control.curve import curve_moves
from service.core.timegrid import J_PER_KWH
from service.core.types import Array
from service.model import sun
from service.model.model import Model
from service.model.signals import Actuation
from service.ports import WeatherSeries
from service.records.trial import Day
from service.site.bands import Bands
from service.trial.meters import Meters

_WARMING_K = 0.1


class Reference:
    """`states` have a row for the reference building, and one for the warmed."""

    def __init__(self, model: Model, meters: Meters) -> None:
        self.model, self._meters, site = model, meters, model.site
        # A wall gives its heat to both sides alike, and only what goes to a room is of any use.
        self._inward = (model.capacities_j_k > 0).astype(float)
        self._inward[model.layout.wall] = [sum(side in site.zones for side in wall.between) / 2 for wall in site.walls]
        self._stored_kwh_k = self._inward * model.capacities_j_k / J_PER_KWH

    def stored_kwh(self, state: Array) -> float:
        """Over an arbitrary zero."""
        return float(self._stored_kwh_k @ state)

    def warm(self, states: Array) -> None:
        """At the start of each day."""
        states[1] += _WARMING_K * self._inward

    def advance(
        self, states: Array, day: Day, weather: WeatherSeries, bands: Bands, price_per_kwh: dict[str, float | None]
    ) -> None:
        """Through the weather's steps, adding to the day. `bands` should reach past the curve's preheating."""
        model = self.model
        actuation = Actuation(*curve_moves(model.site, weather.outdoor_c, bands))
        inputs = model.inputs(actuation, sun.conditions(model.site, weather, bands.occupied))
        for state, energy in zip(states, (day.reference, day.warmed), strict=True):
            run = model.rollout(state, inputs)
            self._meters.add(energy, self._meters.modelled_kwh(run.heat_w, run.bought_w), price_per_kwh)
            energy.stored_kwh += self.stored_kwh(run.states[-1]) - self.stored_kwh(state)
            state[:] = run.states[-1]
