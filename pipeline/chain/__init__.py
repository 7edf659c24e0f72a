"""The stages, joined to inputs and to the result folder."""
