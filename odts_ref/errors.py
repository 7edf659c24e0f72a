"""The stage's error."""


class ReferencingError(ValueError):
    """The clocks cannot be referred as asked. The message is meant for the user."""
