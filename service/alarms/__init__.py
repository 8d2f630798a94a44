"""Alarms: their state, and their delivery."""
