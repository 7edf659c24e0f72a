"""A station's four characters, from what files call it."""

import re
from pathlib import Path

_CODE = re.compile(r"([A-Z0-9]{4})(?:\d\d[A-Z]{3})?(?![A-Z0-9])")
_RINEX_FILE = re.compile(r"([A-Z0-9]{4})(?:\d\d[A-Z]{3}_[RSU]_\d{11}_|\d{3}[0A-X](?:\d\d)?\.\d\d[OD]\b)")
_PLACEHOLDERS = ("NONE", "NULL", "UNKN", "XXXX", "0000", "SITE", "NAME")


def station_code(name: str) -> str | None:
    """BRUX for `brux`, `BRUX00BEL` or `BRUX 13101M010`; None for a name of another form."""
    found = _CODE.match(name.upper())
    return found[1] if found and found[1] not in _PLACEHOLDERS else None


def observing_station(marker: str, path: Path) -> tuple[str, list[str]]:
    """The station of an observation file, and notes. Files get renamed, so the marker comes first."""
    in_name = _RINEX_FILE.match(path.name.upper())
    if code := station_code(marker):
        misleading = in_name and in_name[1] != code
        return code, [f"the file's name is misleading: its marker is {marker}"] if misleading else []
    if in_name:
        return in_name[1], []
    letters = re.sub("[^A-Z0-9]", "", marker.upper())
    if len(letters) >= 4 and not letters.startswith(_PLACEHOLDERS):
        return letters[:4], []
    name = re.sub("[^A-Z0-9]", "", path.name.upper().partition(".")[0])[:4].ljust(4, "0")
    return name, [f"the header names no marker, so the station is called {name}, after the file"]
