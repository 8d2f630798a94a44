"""The HTTP server."""

from service.site.section import Section


class WebSettings(Section):
    """The HTTP server."""
