"""Calibration from trend logs."""
