"""Weather sources: Open-Meteo, KNMI and EPW files, and synthetic weather."""
