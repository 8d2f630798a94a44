"""The controllers: linear time-varying MPC and the heating curve."""
