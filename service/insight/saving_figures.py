"""From the totals of a replay's two sides to the saving. Where a choice is open, it goes against the controller."""

from copy import deepcopy
from dataclasses import dataclass, field

from service.core.timegrid import STEPS_PER_DAY, STEPS_PER_HOUR
from service.site.schema import Site

_MIN_FUEL_KWH_PER_M2_DAY = 0.01  # below this the heating is off, and a percentage means nothing


@dataclass
class Side:
    """Totals of one side of the replay. Discomfort is in kelvin-hours, summed over zones."""

    heat_kwh: float = 0.0
    fuel_kwh: float = 0.0  # all that is bought, of whatever kind
    too_cold_kh: float = 0.0  # in the controlled zones, as the next
    too_warm_kh: float = 0.0
    others_too_cold_kh: float = 0.0  # in heated zones that take no setpoint
    protected_too_cold_kh: float = 0.0  # in the watched and the represented zones, as the next
    protected_too_warm_kh: float = 0.0
    heated_too_cold_kh: float = 0.0  # in every zone that has an emitter, as the next
    heated_too_warm_kh: float = 0.0
    cost: float = 0.0  # at the recorded prices, with any charge for a warm return
    peak_cost: float = 0.0  # these hours' share of a charge for the peak
    co2_kg: float = 0.0
    circuit_heat_kwh: dict[str, float] = field(default_factory=dict)
    bought_kwh: dict[str, float] = field(default_factory=dict)  # by source


@dataclass(frozen=True)
class Saving:
    """A share is of the curve's figure, and None if that is next to nothing."""

    hours: float  # that were replayed
    controller: Side
    curve: Side
    stored_fuel_kwh: float  # for the heat that the curve left in the building's mass, over the controller's
    fuel_kwh: float  # saved: the curve's, less the controller's, less the stored
    fuel_share: float | None  # also None where unlike kinds of energy are bought
    cost: float  # saved, in the same way as the fuel; so is the CO₂
    cost_share: float | None
    co2_kg: float
    co2_share: float | None
    prices_known: bool  # or else some were guessed, or assumed for want of a tariff
    co2_known: bool  # or else typical emission factors are assumed
    not_acting_h: float  # in this mode, but not replayed: the controller did not run the building, or data is missing


@dataclass
class Totals:
    steps: int = 0
    controller: Side = field(default_factory=Side)
    curve: Side = field(default_factory=Side)
    stored_kwh: float = 0.0  # of heat
    prices_known: bool = True
    skipped_steps: int = 0


def saving_from(site: Site, totals: Totals) -> Saving:
    curve, controller = deepcopy(totals.curve), deepcopy(totals.controller)
    area_m2 = sum(zone.floor_area_m2 for zone in site.zones.values())
    is_heating = curve.fuel_kwh > _MIN_FUEL_KWH_PER_M2_DAY * area_m2 * totals.steps / STEPS_PER_DAY
    is_one_kind = len({source.kind for source in site.plant_room.sources.values()}) == 1

    def share(saved: float, whole: float) -> float | None:
        return saved / whole if is_heating and whole > 0 else None

    # Heat in the walls is not yet spent. Counting it as saved would flatter a controller that ends the period cool.
    def stored(*sides: tuple[float, Side]) -> float:
        return max(totals.stored_kwh * spent / side.heat_kwh if side.heat_kwh > 0 else 0.0 for spent, side in sides)

    stored_kwh = stored((curve.fuel_kwh, curve))
    fuel_kwh = curve.fuel_kwh - controller.fuel_kwh - stored_kwh
    cost = curve.cost - controller.cost - stored((curve.cost, curve), (controller.cost, controller))
    # A lower peak saves nothing unless the billing period's highest falls in these hours.
    cost -= max(controller.peak_cost - curve.peak_cost, 0)
    co2_kg = curve.co2_kg - controller.co2_kg - stored((curve.co2_kg, curve), (controller.co2_kg, controller))
    return Saving(
        hours=totals.steps / STEPS_PER_HOUR,
        controller=controller,
        curve=curve,
        stored_fuel_kwh=stored_kwh,
        fuel_kwh=fuel_kwh,
        fuel_share=share(fuel_kwh, curve.fuel_kwh) if is_one_kind else None,
        cost=cost,
        cost_share=share(cost, curve.cost + curve.peak_cost),
        co2_kg=co2_kg,
        co2_share=share(co2_kg, curve.co2_kg),
        prices_known=totals.prices_known,
        co2_known=all(each.tariff.co2_kg_per_kwh is not None for each in site.plant_room.purchases),
        not_acting_h=totals.skipped_steps / STEPS_PER_HOUR,
    )
