"""Reads a price file, as people and market sites write it."""
