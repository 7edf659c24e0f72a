"""The version of the result format, and of the program."""

from importlib.metadata import version
from pathlib import Path

from pipeline.errors import InputError

FORMAT_VERSION = 1
PAPERTIME_VERSION = version("papertime")


def check_format_version(found: object, path: Path) -> None:
    """Refuse what a later papertime wrote."""
    if not str(found).isdigit():
        raise InputError(f"not a papertime result: its format version is {found!r}", path)
    if int(str(found)) > FORMAT_VERSION:
        cause = (
            f"result format version {found} is newer than this papertime reads ({FORMAT_VERSION}): upgrade it"
        )
        raise InputError(cause, path)
