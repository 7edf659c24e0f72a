"""SP3 positions as gnssrefl reads them."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.fields import Lines
from pipeline.formats.sp3_writer import VALUE_COLUMNS, VALUE_WIDTH, epoch_text
from pipeline.formats.timescales import GPS_EPOCH, SECOND, WEEK

# gnssrefl adds these to the PRN. It would take every other system for BeiDou.
_NUMBER_BASES = {"G": 0, "R": 100, "E": 200, "C": 300}


def with_gnssrefl_positions(orbits: xr.Dataset, records: Lines, record_of: NDArray[np.int64]) -> xr.Dataset:
    """The orbits with the positions that gnssrefl finds in `records[record_of[epoch, satellite]]`.

    gnssrefl reads no clocks, flags or no-data marks. It needs a plain file, splits lines at blanks, and so
    needs a system letter in each name. It is therefore given a copy of the position lines in that form.
    """
    read = _reader()
    bases = np.array([_NUMBER_BASES.get(name[0], -1) for name in orbits.sv.values])
    epochs, satellites = np.nonzero((record_of >= 0) & (bases >= 0))
    times, names = orbits.time.values[epochs], orbits.sv.values[satellites]
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "orbits.sp3"
        plain.write_text("".join(_plain_lines(records[record_of[epochs, satellites]], times, names)))
        number, week, second, *position = read(str(plain)).T

    expected = bases[satellites] + np.array([int(name[1:]) for name in names], dtype=int)
    seconds = week * (WEEK / SECOND) + second
    if not np.array_equal(number, expected) or (np.abs(seconds - (times - GPS_EPOCH) / SECOND) > 1).any():
        raise InputError("gnssrefl finds other satellites or epochs than the file has", records.path)
    positions = orbits.position.values.copy()
    positions[epochs, satellites] = np.transpose(position)
    return orbits.assign(position=orbits.position.copy(data=positions))


def _reader() -> Callable[[str], NDArray[np.float64]]:
    try:
        from gnssrefl.gps import read_sp3file
    except ImportError as error:
        raise InputError(
            f"the gnssrefl reader cannot be loaded ({error}): "
            'install it with pip install "papertime[gnssrefl]", or leave out --sp3-reader gnssrefl'
        ) from None
    return read_sp3file


def _plain_lines(records: Lines, times: NDArray[np.datetime64], names: NDArray[np.str_]) -> Iterator[str]:
    for index, (time, name) in enumerate(zip(times, names, strict=True)):
        if index == 0 or time != times[index - 1]:
            yield f"*  {epoch_text(time)}\n"
        text = records.text(index)
        yield f"P{name} {' '.join(text[VALUE_COLUMNS[axis] :][:VALUE_WIDTH] for axis in 'xyz')}\n"
