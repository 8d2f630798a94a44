"""Services that publish day-ahead prices."""
