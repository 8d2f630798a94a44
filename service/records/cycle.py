"""What one cycle saw, thought and did. Every number is finite; None stands for unknown."""

from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Literal

from service.records.controls import Mode
from service.site.circuits import Steering
from service.site.mapping import zone_point
from service.site.plant_room import ONLY_CIRCUIT
from service.site.schema import Site

Arm = Literal["control", "rival"]


class Actor(StrEnum):
    """Whose setpoints are sent."""

    CONTROLLER = "controller"
    LAST_PLAN = "last-plan"
    CURVE = "curve"
    BMS = "bms"  # none of ours


@dataclass(frozen=True)
class ZoneRecord:
    low_c: float
    high_c: float
    occupied: bool
    temperature_c: float | None = None  # measured
    valve: float | None = None  # measured
    estimate_c: float | None = None
    opening: float | None = None  # estimated, as the two below
    flow_kg_s: float | None = None
    gain_w: float | None = None  # heat that the model does not explain; it drives the next step
    wanted_setpoint_c: float | None = None  # in shadow mode, what control would have sent
    setpoint_c: float | None = None  # really in force from now on, whoever set it
    error_1h_k: float | None = None  # measured now, less what the model predicted that long ago
    error_4h_k: float | None = None
    window_open: bool = False
    setting_c: float | None = None  # estimated: where a thermostat that we cannot write is satisfied


@dataclass(frozen=True)
class CircuitRecord:
    """Under an offset, and in a circuit that is only watched, a setpoint is what we expect the BMS to aim at."""

    name: str
    steering: Steering = "setpoint"
    supply_c: float | None = None  # measured, as the two below
    return_c: float | None = None
    flow_m3_h: float | None = None
    wanted_supply_c: float | None = None
    supply_setpoint_c: float | None = None  # really in force from now on, whoever set it
    wanted_offset_k: float | None = None
    offset_k: float | None = None  # in force
    mean_supply_c: float | None = None  # of the quarter hour that has ended, as the next; NO_HEAT_C without heat
    heat_w: float | None = None  # the model's estimate
    ceiling_c: float | None = None  # the most that a failing supply is found to give; NO_HEAT_C with its pump stopped


@dataclass(frozen=True)
class SourceRecord:
    """Powers are the model's estimates for the quarter hour that has ended. Costs leave out peak and return charges."""

    name: str
    kind: str
    tariff: str
    price_per_kwh: float  # from now on
    price_is_known: bool  # or else guessed, or assumed for want of a tariff
    heat_w: float | None = None
    bought_w: float | None = None
    cost_per_h: float | None = None
    co2_kg_per_h: float | None = None
    price_label: str = ""  # where the prices come from, with the credit that their terms ask for


@dataclass(frozen=True)
class Elapsed:
    """The quarter hour that ended at the record's time, as the filter was driven through it. Values are means.

    Only what is marked as known may be used as data.
    """

    outdoor_c: float
    outdoor_source: Literal["sensor", "weather", "assumed"]
    ghi_w_m2: float
    dni_w_m2: float
    dhi_w_m2: float
    sun_known: bool
    supply_c: float  # of the first circuit; NO_HEAT_C without heat
    heat_w: float  # the model's estimate, as the fuel
    fuel_w: float  # all that was bought, of whatever kind
    hot_water: bool = False  # a tank was charged in it, which the meters include and the model does not
    # By circuit and by source, in the order of the cycle's record.
    circuit_supply_c: list[float] = field(default_factory=list)
    circuit_heat_w: list[float] = field(default_factory=list)
    source_heat_w: list[float] = field(default_factory=list)
    bought_w: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class ForecastRecord:
    """An entry for each quarter hour from the record's time."""

    source: Literal["live", "cached", "held"]  # held: the outdoor sensor's last value, and no sun
    label: str  # the source's name and credit
    outdoor_c: list[float]
    ghi_w_m2: list[float]


@dataclass(frozen=True)
class ZonePlan:
    temperature_c: list[float]  # at the start of each step, and one more for the end; so are the bands
    low_c: list[float]
    high_c: list[float]
    opening: list[float]
    flow_kg_s: list[float]
    setpoint_c: list[float] | None  # None in a zone that takes none
    supply_pull: float  # its share in holding its supply up over the next hours


@dataclass(frozen=True)
class CircuitPlan:
    name: str
    supply_c: list[float]
    heat_w: list[float]


@dataclass(frozen=True)
class SourcePlan:
    name: str
    bought_w: list[float]
    price_per_kwh: list[float]
    known_steps: int  # the prices after so many are guesses


@dataclass(frozen=True)
class PlanRecord:
    """An entry for each quarter hour from `start`."""

    start: datetime
    supply_c: list[float]  # of the first circuit
    heat_w: list[float]
    fuel_w: list[float]
    zones: dict[str, ZonePlan]
    circuits: list[CircuitPlan] = field(default_factory=list)
    sources: list[SourcePlan] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.circuits:  # as stored by a release that knew only one
            self.circuits.append(CircuitPlan(ONLY_CIRCUIT, self.supply_c, self.heat_w))


@dataclass(frozen=True)
class CycleRecord:
    """Readings are those at `time`; setpoints hold from then to the next record.

    A restart or an operator's change repeats a quarter hour's cycle. The repeat is a record of its own and is
    whole, so a series over time takes the last record of each quarter hour.
    """

    uid: str
    time: datetime  # a UTC quarter hour
    started: datetime  # by the daemon's clock
    mode: Mode
    actor: Actor
    reason: str  # why that actor, as a plain sentence
    zones: dict[str, ZoneRecord]
    fallback: bool = False  # a plan was due, in control or shadow mode, and there is no fresh one
    controller: str = "mpc"
    solver_status: str | None = None  # None if no plan was tried
    readings: dict[str, float] = field(default_factory=dict)  # by point: checked, in our units, meters too
    dropped: dict[str, str] = field(default_factory=dict)  # point -> why
    overridden: list[str] = field(default_factory=list)  # points that someone at the BMS has taken
    wanted_supply_c: float | None = None  # of the first circuit, as the next
    supply_setpoint_c: float | None = None
    heat_on: bool = True
    written: dict[str, float] = field(default_factory=dict)  # by point: this cycle's good writes, less the heartbeat
    failed_writes: dict[str, str] = field(default_factory=dict)  # point -> why
    released: list[str] = field(default_factory=list)  # points handed back; a safe value is in `written` too
    limited: dict[str, str] = field(default_factory=dict)  # point -> why the safety limiter changed its value
    elapsed: Elapsed | None = None  # None when the filter has just started
    state: list[float] | None = None  # the estimate's; its layout changes when the building is edited
    forecast: ForecastRecord | None = None
    plan: PlanRecord | None = None
    calibration: str | None = None  # the one in use; None for the site file's values
    missed_cycles: int = 0  # quarter hours since the record before that have none
    notes: list[str] = field(default_factory=list)  # one-off events, such as why cycles were missed
    timings_ms: dict[str, float] = field(default_factory=dict)  # read, forecast, estimate, plan, write, total
    circuits: list[CircuitRecord] = field(default_factory=list)
    sources: list[SourceRecord] = field(default_factory=list)
    trial_arm: Arm | None = None  # that a trial has put in charge. The rival's `mode` is curve or shadow

    def __post_init__(self) -> None:
        if not self.circuits:  # as stored by a release that knew only one
            only = CircuitRecord(
                ONLY_CIRCUIT,
                supply_c=self.readings.get("supply_c"),
                wanted_supply_c=self.wanted_supply_c,
                supply_setpoint_c=self.supply_setpoint_c,
                mean_supply_c=self.elapsed.supply_c if self.elapsed else None,
                heat_w=self.elapsed.heat_w if self.elapsed else None,
            )
            self.circuits.append(only)

    @property
    def foreign_points(self) -> set[str]:
        """Those that do not follow us, since someone has taken them or our writes fail."""
        return {*self.overridden, *self.failed_writes}

    @property
    def is_blind(self) -> bool:
        return all(zone.temperature_c is None for zone in self.zones.values())

    def is_obeyed(self, site: Site) -> bool:
        """Whether the plant room and at least half of the controlled rooms take their setpoints."""
        foreign, rooms = self.foreign_points, [zone_point(name, "setpoint_c") for name in site.controlled_zones]
        plant = {"heat_enable", *(circuit.steering_point for circuit in site.plant_room.circuits)}
        return not foreign & plant and 2 * len(foreign.intersection(rooms)) <= len(rooms)

    def is_controlled(self, site: Site) -> bool:
        """Whether the controller really runs the building from now on. Only such time can earn it a saving."""
        return self.actor == Actor.CONTROLLER and self.is_obeyed(site) and not self.is_blind

    def circuit(self, site: Site, index: int) -> CircuitRecord | None:
        """What it holds of one of the site's circuits. An only circuit is the same one, whatever it was called."""
        circuits = site.plant_room.circuits
        if len(circuits) == len(self.circuits) == 1:
            return self.circuits[0]
        return next((each for each in self.circuits if each.name == circuits[index].name), None)

    def steering_values(self, site: Site) -> dict[str, float | None]:
        """The setpoint or the offset in force in each circuit that is steered, by the site's names of their points."""
        return {
            circuit.steering_point: seen.offset_k if circuit.steering == "offset" else seen.supply_setpoint_c
            for circuit in site.plant_room.circuits
            if circuit.steering != "watched" and (seen := self.circuit(site, circuit.index))
        }
