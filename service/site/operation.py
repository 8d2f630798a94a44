"""Modes, safety and alarms."""

from service.site.section import Section


class Operation(Section):
    """Modes, safety and alarms."""
