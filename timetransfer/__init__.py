"""Time transfer: the clocks of satellites and stations from a network's code and carrier phase."""

from timetransfer.errors import TransferError
from timetransfer.settings import TransferSettings
from timetransfer.signals import observables

__all__ = ["TransferError", "TransferSettings", "observables"]
