"""Names what is wrong in the building. It does no I/O and reads no clock."""
