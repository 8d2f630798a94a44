"""The control cycle and the daemon around it."""
