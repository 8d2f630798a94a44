"""The building's points: their full specifications, checks across them, and their values."""
