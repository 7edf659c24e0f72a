"""What the user's files hold, and which of them a run uses."""

from pipeline.inputs.clock_source import load_clocks

__all__ = ["load_clocks"]
