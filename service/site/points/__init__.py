"""The building's points: how the site file maps them, their full specifications, and checks across them."""
