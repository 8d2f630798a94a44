"""The physics, once, in CasADi."""
