"""Trend logs from exported files."""
