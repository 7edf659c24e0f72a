"""Simulated clocks and networks with known truth."""
