"""Closed-loop simulation, scores and reports."""
