"""A calendar whose events set occupancy."""

from service.site.section import Section


class Bookings(Section):
    """A calendar whose events set occupancy."""
