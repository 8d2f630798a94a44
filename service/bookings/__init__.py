"""Room bookings from iCalendar files and feeds."""
