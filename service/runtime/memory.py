"""All that one cycle hands to the next. It is saved after each, so a restart goes on where the daemon stopped."""

import hashlib
import logging
from dataclasses import dataclass, field, replace

from service.records import Journal, UnreadableRecordError, from_json
from service.runtime.alarms import AlarmBook
from service.runtime.boiler_switch import SwitchMemory
from service.runtime.forecast import WeatherMemory
from service.runtime.outputs import OutputMemory
from service.runtime.planner import PlanMemory
from service.runtime.tracker import Belief
from service.site.schema import Site

DOCUMENT = "state"

log = logging.getLogger(__name__)


@dataclass
class Memory:
    shape: str  # of the building that `belief` and `plans` fit
    belief: Belief = field(default_factory=Belief)
    plans: PlanMemory = field(default_factory=PlanMemory)
    switch: SwitchMemory = field(default_factory=SwitchMemory)
    weather: WeatherMemory = field(default_factory=WeatherMemory)
    outputs: OutputMemory = field(default_factory=OutputMemory)
    alarms: AlarmBook = field(default_factory=AlarmBook)
    lost_records: int = 0  # as last reported


def shape_of(site: Site, controller: str) -> str:
    zones = [(name, zone.valve and zone.valve.kind, len(zone.radiators)) for name, zone in site.zones.items()]
    return hashlib.sha256(repr((controller, zones, [wall.between for wall in site.walls])).encode()).hexdigest()[:16]


def load_memory(journal: Journal | None, shape: str) -> Memory:
    text = journal.load_document(DOCUMENT) if journal else None
    try:
        memory = from_json(Memory, text) if text else Memory(shape)
    except UnreadableRecordError as error:
        log.warning("The saved state is rebuilt from history: %s", str(error).splitlines()[0])
        return Memory(shape)
    if memory.shape != shape:
        log.info("The building has been edited, so the estimate is rebuilt from history")
        return replace(memory, shape=shape, belief=Belief(), plans=PlanMemory())
    return memory
