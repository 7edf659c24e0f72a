"""Settings files and flags."""

from pipeline.settings.loading import load_toml

__all__ = ["load_toml"]
