"""The navigation message."""

from navmsg.settings import NavmsgError, NavmsgSettings
from navmsg.tabulation import tabulate

__all__ = ["NavmsgError", "NavmsgSettings", "tabulate"]
