"""When to send a room's own temperature to a thermostat that can regulate on it. It does no I/O."""

from collections.abc import Mapping
from datetime import datetime

from service.bms.write_state import NEXT_CHANCE
from service.control.ration import Ration
from service.site.mapping import zone_point
from service.site.points.specs import PointSpec
from service.site.points.values import Values


class SensorFeeds:
    def __init__(self, specs: Mapping[str, PointSpec]) -> None:
        self._specs = {name: spec for name, spec in specs.items() if spec.role == "external_sensor_c"}
        self._sent: dict[str, tuple[datetime, float] | None] = {}  # None once withdrawn

    def due(self, believed: Values, now: datetime) -> dict[str, float]:
        """`believed` are the readings that no check doubts."""
        values = {n: spec.nearest(believed[_source(n)]) for n, spec in self._specs.items() if _source(n) in believed}
        return {name: value for name, value in values.items() if self._is_due(name, value, now)}

    def to_withdraw(self, believed: Values) -> list[str]:
        """A thermostat's own sensor is better than a reading in doubt. One may have been fed before a restart."""
        return [name for name in self._specs if _source(name) not in believed and self._sent.get(name, True)]

    def sent(self, name: str, value: float, now: datetime) -> None:
        self._sent[name] = now, value

    def withdrawn(self, name: str) -> None:
        if name in self._specs:
            self._sent[name] = None

    def _is_due(self, name: str, value: float, now: datetime) -> bool:
        if (last := self._sent.get(name)) is None:
            return True
        spec, age_s = self._specs[name], abs(now - last[0]).total_seconds()
        would_expire = spec.resend_s is not None and age_s + NEXT_CHANCE.total_seconds() >= spec.resend_s
        return would_expire or (value != last[1] and Ration(spec.min_interval_s, ages_s=(age_s,)).has_rested)


def _source(name: str) -> str:
    return zone_point(name.rpartition(".")[0], "temperature_c")
