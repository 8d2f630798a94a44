"""What every other package builds on: errors, the time grid, clocks, time-outs and plug-ins."""
