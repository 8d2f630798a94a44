"""Trend logs, as people have them, on the quarter-hour grid."""
