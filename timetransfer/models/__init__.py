"""The physical models of an observation, one a module."""
