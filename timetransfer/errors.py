"""The stage's error."""


class TransferError(ValueError):
    """The input gives no solution. The message says why, in the user's terms."""
