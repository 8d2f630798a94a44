"""Checked reads from the BMS, and the one writer."""
