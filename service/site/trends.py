"""How trend logs map to points."""

from service.site.section import Section


class Trends(Section):
    """How trend logs map to points."""
