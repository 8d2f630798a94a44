"""Reads users' tables: CSV in any of its dialects, and xlsx."""
