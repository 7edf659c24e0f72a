"""Settings files and flags."""
