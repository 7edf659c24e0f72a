"""The stage's error."""


class CompositeError(ValueError):
    """The input or the settings allow no composite clock; the message says why."""
