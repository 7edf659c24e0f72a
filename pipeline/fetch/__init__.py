"""Downloads from the IGS archives."""
