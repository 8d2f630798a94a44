"""The sources, circuits and tariffs of a site, with their defaults, and the checks that span them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from service.core.errors import suggest
from service.site.circuits import Circuit, CircuitSettings
from service.site.emitters import Radiator
from service.site.pumps import Pump
from service.site.section import refuse
from service.site.sources import Boiler, Source
from service.site.tariffs import Tariff
from service.site.zones import Zone

ONLY_CIRCUIT = "main"
ONLY_SOURCE = "boiler"
MAX_CIRCUITS = 30
MAX_SOURCES = 12
FROST_SUPPLY_C = 50.0
DEFAULT_PUMP = Pump(mode="constant-pressure", head_m=1.5)
# For each kWh bought, where a tariff says nothing: euros with taxes, and kg of CO₂. Rough values for north-west Europe.
_ASSUMED = {"boiler": (0.11, 0.18), "heat-pump": (0.25, 0.27), "district": (0.12, 0.13)}
_SHARED_KEYS = {"supply_min_c", "supply_max_c", "max_rise_k_per_h", "max_fall_k_per_h"}  # of [boiler] and a circuit


@dataclass(frozen=True)
class Purchase:
    """A kind of energy that is bought, and the sources that buy it."""

    name: str
    tariff: Tariff
    sources: tuple[int, ...]
    assumed_per_kwh: float
    co2_kg_per_kwh: float


@dataclass(frozen=True)
class PlantRoom:
    sources: dict[str, Source]  # in an order that agrees with every circuit's
    circuits: list[Circuit]
    purchases: list[Purchase]
    emitter_circuits: tuple[int, ...]  # for every emitter, zone by zone
    peer_groups: list[tuple[int, ...]]  # unwritten zones of one circuit, of which some are measured and some are not

    def source(self, index: int) -> Source:
        return list(self.sources.values())[index]

    def purchase_of(self, source: int) -> Purchase:
        return next(purchase for purchase in self.purchases if source in purchase.sources)

    @property
    def leading_sources(self) -> list[int]:
        return sorted({circuit.sources[0] for circuit in self.circuits})

    @property
    def limiting_sources(self) -> list[int]:
        """Those with a capacity, after which a circuit has no other to turn to."""
        return [index for index in sorted({c.sources[-1] for c in self.circuits}) if self.source(index).is_limited]


@dataclass(frozen=True)
class PlantTables:
    """As the site file has them. `[boiler]` stands for one source, and `[pump]` for one circuit."""

    boiler: Boiler | None
    pump: Pump | None
    sources: dict[str, Source]
    circuits: dict[str, CircuitSettings]
    tariffs: dict[str, Tariff]
    zones: dict[str, Zone]
    warm_c: dict[str, float]  # by zone, its lower bound while it is occupied

    def resolve(self) -> PlantRoom:
        """Raises an error for a validator."""
        tables = self._circuit_tables()
        sources = self._in_merit_order(tables)
        names = [
            self._circuit_of(name, n, list(tables)) for name, z in self.zones.items() for n in range(len(z.radiators))
        ]
        emitters = [(name, emitter) for name, zone in self.zones.items() for emitter in zone.emitters]
        circuits = [
            self._circuit(name, tables, sources, [each for each, on in zip(emitters, names, strict=True) if on == name])
            for name in tables
        ]
        if all(each.steering == "watched" for each in circuits) and not any(z.controlled for z in self.zones.values()):
            key = f"circuits.{circuits[0].name}.access"
            raise refuse(key, "no circuit and no valve can be written, so there is nothing to control; remove it")
        on_circuit = tuple(map(list(tables).index, names))
        return PlantRoom(sources, circuits, self._purchases(sources), on_circuit, self._peer_groups(circuits))

    def _circuit_tables(self) -> dict[str, CircuitSettings]:
        if self.boiler and self.sources:
            cure = (
                'it cannot stand beside [sources]; make it a source of kind "boiler", and give its limits to a circuit'
            )
            raise refuse("boiler", cure)
        if len(self.circuits) > MAX_CIRCUITS or len(self.sources) > MAX_SOURCES:
            key = "circuits" if len(self.circuits) > MAX_CIRCUITS else "sources"
            raise refuse(key, f"the limit is {MAX_CIRCUITS} circuits and {MAX_SOURCES} sources; merge like ones")
        if not (self.circuits or self.pump):
            raise refuse("pump", "missing; add it, or describe each circuit under [circuits]")
        if self.pump and (len(self.circuits) > 1 or any(each.pump for each in self.circuits.values())):
            raise refuse("pump", "it stands for the pump of the only circuit; move its keys to that circuit's `pump`")
        shared = (
            {key: getattr(self.boiler, key) for key in self.boiler.model_fields_set & _SHARED_KEYS}
            if self.boiler
            else {}
        )
        tables = self.circuits or {ONLY_CIRCUIT: CircuitSettings()}
        return {
            name: table.model_copy(update={key: shared[key] for key in shared.keys() - table.model_fields_set})
            for name, table in tables.items()
        }

    def _in_merit_order(self, tables: dict[str, CircuitSettings]) -> dict[str, Source]:
        sources = self.sources or {ONLY_SOURCE: (self.boiler or Boiler()).as_source()}
        preferred = sorted(sources, key=lambda name: sources[name].kind != "heat-pump")
        order, used = TopologicalSorter[str](dict.fromkeys(preferred, ())), set[str]()
        for name, table in tables.items():
            for source in table.sources:
                if source not in sources:
                    raise refuse(
                        f"circuits.{name}.sources", f"no source is named {source!r}; {suggest(source, sources)}"
                    )
            used.update(table.sources or sources)
            for earlier, later in pairwise(table.sources):
                order.add(later, earlier)
        for name in [name for name in sources if name not in used]:
            raise refuse(f"sources.{name}", "no circuit names it; add it to a circuit's sources, or remove it")
        try:
            return {name: sources[name] for name in _sorted(order, preferred)}
        except CycleError as error:
            name = next(name for name, table in reversed(tables.items()) if set(table.sources) & set(error.args[1]))
            raise refuse(
                f"circuits.{name}.sources", "another circuit has them in another order; use one order"
            ) from None

    def _circuit_of(self, zone: str, number: int, known: list[str]) -> str:
        own = self.zones[zone].radiators[number].circuit
        name = own or self.zones[zone].circuit or (known[0] if len(known) == 1 else None)
        key = f"zones.{zone}.radiators[{number + 1}].circuit" if own else f"zones.{zone}.circuit"
        if name is None:
            raise refuse(key, f"missing, and there are several; use one of {', '.join(known)}")
        if name not in known:
            cure = suggest(name, known) if self.circuits else "remove it, or describe it under [circuits]"
            raise refuse(key, f"no circuit is named {name!r}; {cure}")
        return name

    def _circuit(
        self, name: str, tables: dict[str, CircuitSettings], sources: dict[str, Source], on: list[tuple[str, Radiator]]
    ) -> Circuit:
        table, zones = tables[name], list(self.zones)
        if not on:
            raise refuse(f"circuits.{name}", f'no emitter is on it; set circuit = "{name}" in its zones, or remove it')
        own = table.sources or list(sources)
        if sources[own[-1]].outdoor_min_c is not None:
            cure = f"nothing heats the circuit {name} below that; remove it, or name a source after this one"
            raise refuse(f"sources.{own[-1]}.outdoor_min_c", cure)
        low_c, high_c = self._range_c(name, table, sources[own[-1]], on)
        for key in ("safe_supply_c", "frost_supply_c"):
            if (value_c := getattr(table, key)) is not None and not low_c <= value_c <= high_c:
                raise refuse(f"circuits.{name}.{key}", f"must lie within its range, {low_c:g} to {high_c:g} °C")
        heated = tuple(sorted({zones.index(zone) for zone, _ in on}))
        return Circuit(
            name=name,
            index=list(tables).index(name),
            prefix=f"circuits.{name}." if len(tables) > 1 else "",
            settings=table,
            pump=table.pump or self.pump or DEFAULT_PUMP,
            sources=tuple(map(list(sources).index, own)),
            zones=heated,
            watched_zones=tuple(index for index in heated if self.zones[zones[index]].is_watched),
            supply_min_c=low_c,
            supply_max_c=high_c,
            safe_c=table.safe_supply_c or high_c,
            frost_c=table.frost_supply_c or min(max(FROST_SUPPLY_C, low_c), high_c),
        )

    def _range_c(
        self, name: str, table: CircuitSettings, last: Source, on: list[tuple[str, Radiator]]
    ) -> tuple[float, float]:
        place, usual = f"circuits.{name}" if self.circuits or self.sources else "boiler", Boiler()
        curve_c = [point.supply_c + offset_k for point in table.bms_curve for offset_k in table.offset_k or (0,)]
        low_c = table.supply_min_c or min([usual.supply_min_c, *(point.supply_c for point in table.bms_curve)])
        reach_c = (last.hottest_c or math.inf) - last.header_k
        high_c = table.supply_max_c or min(max(curve_c, default=usual.supply_max_c), reach_c)
        if last.supply_max_c is not None and high_c > reach_c:
            cure = f"its last source gives it no more than {reach_c:g} °C; lower it, or add a source that does"
            raise refuse(f"{place}.supply_max_c", cure)
        floors = [(math.floor(each.hottest_water_c(self.warm_c[zone])), zone) for zone, each in on if each.is_floor]
        if floors and high_c > (limit := min(floors))[0]:
            if table.supply_max_c or max((point.supply_c for point in table.bms_curve), default=0) > limit[0]:
                raise refuse(
                    f"{place}.{'supply_max_c' if table.supply_max_c else 'bms_curve'}",
                    f"water over {limit[0]} °C would make the floor in {limit[1]} too hot; lower it, or give the "
                    "floor a circuit of its own",
                )
            high_c = limit[0]
        if low_c >= high_c:
            raise refuse(f"{place}.supply_min_c", f"{low_c:g} is not below the highest supply ({high_c:g}); lower it")
        return low_c, high_c

    def _purchases(self, sources: dict[str, Source]) -> list[Purchase]:
        buyers: dict[str, list[int]] = {}
        for index, (name, source) in enumerate(sources.items()):
            if source.tariff is not None and source.tariff not in self.tariffs:
                cure = suggest(source.tariff, self.tariffs) if self.tariffs else f"add [tariffs.{source.tariff}]"
                raise refuse(f"sources.{name}.tariff", f"no tariff is named {source.tariff!r}; {cure}")
            buyers.setdefault(source.tariff_name, []).append(index)
        for name in [name for name in self.tariffs if name not in buyers]:
            cure = f'rename it to {" or ".join(buyers)}, or set tariff = "{name}" in a source'
            raise refuse(f"tariffs.{name}", f"no source buys it; {cure}")
        purchases = []
        for name, indices in buyers.items():
            tariff, (price, co2) = self.tariffs.get(name, Tariff()), _ASSUMED[list(sources.values())[indices[0]].kind]
            co2 = co2 if tariff.co2_kg_per_kwh is None else tariff.co2_kg_per_kwh
            purchases.append(Purchase(name, tariff, tuple(indices), price, co2))
        return purchases

    def _peer_groups(self, circuits: list[Circuit]) -> list[tuple[int, ...]]:
        zones, groups = list(self.zones.values()), list[tuple[int, ...]]()
        for circuit in circuits:
            taken = {index for group in groups for index in group}
            group = tuple(index for index in circuit.zones if not zones[index].controlled and index not in taken)
            if len({zones[index].has_sensor for index in group}) == 2:
                groups.append(group)
        return groups


def _sorted(order: TopologicalSorter[str], preferred: list[str]) -> Iterator[str]:
    """Of those that may come next, always the most preferred."""
    order.prepare()
    ready: list[str] = []
    while ready := sorted([*ready, *order.get_ready()], key=preferred.index):
        order.done(name := ready.pop(0))
        yield name
