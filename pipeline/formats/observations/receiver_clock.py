"""Putting back a clock offset that the receiver took out of its observations: it is what is measured."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.formats.observations.index import Remarks
from pipeline.formats.observations.merge import LOCK_SUFFIX
from pipeline.formats.observations.runs import Run

_SPEED_OF_LIGHT = 299_792_458.0
# Carriers in multiples of 10.23 MHz. RINEX 2.20 calls the phase of the C/A code band A.
_CARRIERS: dict[str, dict[str, float]] = {
    "G": {"1": 154, "A": 154, "2": 120, "5": 115},
    "E": {"1": 154, "5": 115, "6": 125, "7": 118, "8": 116.5},
}


def restore_receiver_clock(
    dataset: xr.Dataset, run: Run, epochs: NDArray[np.int64], remarks: Remarks
) -> xr.Dataset:
    """The observations as the receiver's own clock saw them; `epochs` are those of the run that they hold.

    RINEX subtracts the offset dT from the time, c dT from each code and f dT from each phase.
    """
    from pipeline.formats.observations.decode import decode_clock_offsets

    offsets = np.nan_to_num(decode_clock_offsets(run)[epochs])
    if not offsets.any():
        remarks.add(
            "the receiver took its clock offset out of the observations and does not give it, so the "
            "station's clock is not that of its oscillator"
        )
        return dataset
    remarks.add("the clock offset that the receiver took out of the observations is put back")
    systems = [sv[0] for sv in dataset.sv.values]
    for name in map(str, dataset.data_vars):
        if name[0] in "CP":
            dataset[name].values += _SPEED_OF_LIGHT * offsets[:, None]
        elif name[0] == "L" and not name.endswith(LOCK_SUFFIX):
            carriers = 10.23e6 * np.array(
                [_CARRIERS.get(system, {}).get(name[1:2], np.nan) for system in systems]
            )
            if np.isfinite(dataset[name].values[:, np.isnan(carriers)]).any():
                remarks.add(
                    "phases other than Galileo's and GPS's are left out: the offset cannot be put back"
                )
            dataset[name].values += carriers * offsets[:, None]
    times = dataset.time.values + np.rint(offsets * 1e9).astype("timedelta64[ns]")
    return dataset.assign_coords(time=times).sortby("time").drop_duplicates("time")
