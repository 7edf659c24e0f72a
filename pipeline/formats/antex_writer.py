"""Write antenna calibrations as ANTEX 1.4."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr


def write_antex(antennas: Sequence[xr.Dataset], path: Path, comments: Sequence[str] = ()) -> None:
    """Write antennas whose patterns do not depend on azimuth."""
    lines = [
        _labelled(f"{1.4:8.1f}{'':12}M", "ANTEX VERSION / SYST"),
        _labelled("A", "PCV TYPE / REFANT"),
        *(_labelled(comment, "COMMENT") for comment in comments),
        _labelled("", "END OF HEADER"),
        *(line for antenna in antennas for line in _entry(antenna)),
    ]
    path.write_text("\n".join(lines) + "\n", "ascii", "replace", newline="\n")


def _labelled(text: str, label: str) -> str:
    return f"{text:60.60}{label:20}"


def _entry(antenna: xr.Dataset) -> Iterator[str]:
    attrs, zenith = antenna.attrs, np.degrees(antenna.zenith.values)
    if antenna.sizes["azimuth"] > 1:
        raise ValueError(f"the pattern of {attrs['type']} depends on azimuth")
    yield _labelled("", "START OF ANTENNA")
    yield _labelled(
        f"{attrs['type']:20}{attrs['sv'] or attrs['serial']:20}{attrs['svn']:10}", "TYPE / SERIAL NO"
    )
    release = attrs["release"].astype("datetime64[s]").item().strftime("%d-%b-%y").upper()
    yield _labelled(f"{'':20}{'papertime':20}{0:6}{'':4}{release}", "METH / BY / # / DATE")
    yield _labelled(f"{0:8.1f}", "DAZI")
    yield _labelled(f"{zenith[0]:8.1f}{zenith[-1]:6.1f}{zenith[1] - zenith[0]:6.1f}", "ZEN1 / ZEN2 / DZEN")
    yield _labelled(f"{antenna.sizes['frequency']:6}", "# OF FREQUENCIES")
    for name, label in (("valid_from", "VALID FROM"), ("valid_until", "VALID UNTIL")):
        if time := attrs[name].astype("datetime64[s]").item():
            yield _labelled(
                "".join(f"{field:6}" for field in time.timetuple()[:5]) + f"{time.second:13.7f}", label
            )
    rows = zip(antenna.frequency.values, antenna.offset.values, antenna.pattern.values[:, 0], strict=True)
    for frequency, offset, pattern in rows:
        yield _labelled(f"   {frequency}", "START OF FREQUENCY")
        yield _labelled("".join(f"{value * 1e3:10.2f}" for value in offset), "NORTH / EAST / UP")
        yield "   NOAZI" + "".join(f"{value * 1e3:8.2f}" for value in pattern)
        yield _labelled(f"   {frequency}", "END OF FREQUENCY")
    yield _labelled("", "END OF ANTENNA")
