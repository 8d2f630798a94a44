"""Opening a weather source, the sun's position, and resampling."""
