"""The site file: from TOML to a validated building, schedules and settings."""
