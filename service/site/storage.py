"""Where records are kept."""

from service.site.section import Section


class StorageSettings(Section):
    """Where records are kept."""
