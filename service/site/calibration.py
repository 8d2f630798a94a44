"""Calibration."""

from service.site.section import Section


class CalibrationSettings(Section):
    """Calibration."""
