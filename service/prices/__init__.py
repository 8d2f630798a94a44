"""The prices of energy: tariffs, price files and day-ahead services."""
