"""A stand-in antenna for satellites that are newer than the ANTEX files.

A product's clocks are of the phase centre. Orbits that are all of the centre of mass are wrong by nearly the
same length, which a receiver takes into its clock; but one among calibrated satellites moves the fix.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

# Valid at any time, and older than any real entry.
_ALWAYS = dict.fromkeys(("valid_from", "valid_until", "release"), np.datetime64("NaT", "ns"))


def stand_ins(antennas: Sequence[xr.Dataset], names: Sequence[str], system: str) -> list[xr.Dataset]:
    """For each name, the median offset towards the Earth of the entries still in force; none if none is."""
    current = [
        entry
        for entry in antennas
        if entry.attrs["sv"].startswith(system) and np.isnat(entry.attrs["valid_until"])
    ]
    if not current:
        return []
    current.sort(key=lambda entry: (float(entry["offset"].sel(axis="z")[0]), entry.attrs["sv"]))
    median = current[len(current) // 2]
    radial = median.assign(offset=median["offset"] * np.equal(median["axis"], "z"))
    return [radial.assign_attrs(_ALWAYS, sv=name, serial=name) for name in names]
