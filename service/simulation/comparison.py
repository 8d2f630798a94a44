"""What a controller saves, like for like: every heated room is scored, and the heat left in the building is counted."""

from dataclasses import dataclass

from service.ports import BmsError
from service.simulation.closed_loop import Progress, Run
from service.simulation.rivals import Rivals, Use
from service.site.control import ControllerName

_LEAST_KWH_PER_M2_STEP = 1e-4  # below this the heating is off, and a percentage means nothing


@dataclass(frozen=True)
class Rival(Use):
    """A share is what the controller saves of the rival's figure."""

    fuel_share: float | None  # None where unlike kinds of energy are bought
    cost_share: float | None
    co2_share: float | None
    settings: dict[str, object] | None = None  # of the best curve


@dataclass(frozen=True)
class Comparison:
    controller: ControllerName
    use: Use
    best_curve: Rival | None
    installed_curve: Rival | None
    stored_heat_counted: bool
    notes: list[str]


def compare_with_curves(
    run: Run, trials: int, curve_run: Run | None = None, progress: Progress | None = None
) -> Comparison:
    """A run with faults cannot be repeated under other moves, so its only rival is a `curve_run` with the same."""
    rivals, best, installed, is_counted = Rivals(run), None, None, run.account.stored_kwh is not None
    notes = [
        "Each curve's figures are those for ending with as much heat in the building as the controller did."
        if is_counted
        else "This plant does not tell the heat that it holds, so a controller that ends the run cool is flattered."
    ]
    if run.checkpoint is None:
        installed = _rival(run, rivals.ours, rivals.use(curve_run.account)) if curve_run else None
        notes.append("With faults, the only rival is the controller named curve, which meets the same ones.")
        return Comparison(run.controller, rivals.ours, None, installed, is_counted, notes)
    try:
        installed = _rival(run, rivals.ours, rivals.installed(run.checkpoint))
        if trials and (found := rivals.best(run.checkpoint, trials, progress)):
            best = _rival(run, rivals.ours, found[0], rivals.family.settings(found[1]))
            notes.append("The best curve is the cheapest that is as warm, tuned with hindsight on these very days.")
        elif trials:
            notes.append("No curve was found that is as warm as the controller.")
    except BmsError as error:
        notes.append(f"The plant could not be run under a curve: {error}.")
    return Comparison(run.controller, rivals.ours, best, installed, is_counted, notes)


def _rival(run: Run, ours: Use, theirs: Use, settings: dict[str, object] | None = None) -> Rival:
    area_m2 = sum(zone.floor_area_m2 for zone in run.site.zones.values())
    is_heating = theirs.fuel_kwh > _LEAST_KWH_PER_M2_STEP * area_m2 * len(run.scored)
    is_one_kind = len({source.kind for source in run.site.plant_room.sources.values()}) == 1

    def share(our: float | None, their: float | None) -> float | None:
        return 1 - our / their if is_heating and our is not None and their is not None and their > 0 else None

    return Rival(
        **vars(theirs),
        fuel_share=share(ours.fuel_kwh, theirs.fuel_kwh) if is_one_kind else None,
        cost_share=share(ours.energy_cost, theirs.energy_cost),
        co2_share=share(ours.co2_kg, theirs.co2_kg),
        settings=settings,
    )


_ROWS = {
    "too_cold_kh": ("Too cold, K·h", ",.1f"),
    "too_warm_kh": ("Too warm, K·h", ",.1f"),
    "fuel_kwh": ("Fuel, kWh", ",.0f"),
    "fuel_share": ("  saved", ".1%"),
    "energy_cost": ("Energy cost", ",.2f"),
    "cost_share": ("  saved", ".1%"),
    "co2_kg": ("CO₂, kg", ",.0f"),
    "co2_share": ("  saved", ".1%"),
}


def comparison_table(comparison: Comparison) -> tuple[list[str], list[list[str]]]:
    """The header and the rows."""
    named = {"Best curve": comparison.best_curve, "Installed curve": comparison.installed_curve}
    columns = {comparison.controller: comparison.use} | {name: each for name, each in named.items() if each}
    rows = [
        [
            title,
            *("" if (value := getattr(each, key, None)) is None else format(value, form) for each in columns.values()),
        ]
        for key, (title, form) in _ROWS.items()
    ]
    return ["Like for like", *columns], [row for row in rows if any(row[1:])]
