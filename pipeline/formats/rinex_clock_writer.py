"""Wide clocks written as RINEX clock 3.00, the version that all common readers take."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.fields import BLANK, NEWLINE, as_characters, calendar_parts
from pipeline.formats.rinex_clock_names import short_names, tagged_comments
from pipeline.formats.rinex_header import header_line
from pipeline.formats.rinex_sections import program_line
from pipeline.formats.scientific import WIDTH, put_scientific
from pipeline.formats.signals import SATELLITE, UNKNOWN
from pipeline.formats.timescales import Times

_EPOCH_START, _EPOCH_END, _COUNT, _OFFSET, _SIGMA = 8, 34, 36, 40, 60
_SATELLITES_PER_LINE = 15
_BLOCK = 16_384


def write_clock(clocks: xr.Dataset, path: Path | str, system: str = "E") -> None:
    """Write `offset` and, where known, `sigma`. `system` goes in the header of a file without satellites."""
    clocks = clocks.transpose("time", "clock", ...)
    offset = clocks.offset.values
    sigma = clocks.sigma.values if "sigma" in clocks else None
    names = [str(name) for name in clocks.clock.values]
    if len(set(names)) < len(names):
        raise InputError("two clocks have the same name", path)
    short = short_names(names)
    # Stations come first at each epoch, as in the IGS products.
    present = np.flatnonzero(np.isfinite(offset).any(axis=0)).tolist()
    columns = sorted(present, key=lambda column: _label(short[names[column]]))
    labels = as_characters([_label(short[names[column]]) for column in columns], _EPOCH_START)
    header = _header({names[column]: short[names[column]] for column in columns}, clocks.attrs, system)
    step = max(_BLOCK // max(len(columns), 1), 1)
    with Path(path).open("wb") as file:
        file.write("".join(header).encode())
        for start in range(0, len(offset) if columns else 0, step):
            rows = slice(start, start + step)
            sigmas = None if sigma is None else sigma[rows, columns]
            file.write(_records(clocks.time.values[rows], labels, offset[rows, columns], sigmas).data)


def _label(name: str) -> str:
    return f"{'AS' if SATELLITE.fullmatch(name) else 'AR'} {name}"


def _header(short: dict[str, str], attrs: dict, system: str) -> Iterator[str]:
    satellites = [name for name in short.values() if SATELLITE.fullmatch(name)]
    stations = [name for name in short.values() if not SATELLITE.fullmatch(name)]
    systems = {name[0] for name in satellites} or {system}
    yield header_line(
        f"{3:9.2f}{'':11}{'C':20}{min(systems) if len(systems) == 1 else 'M'}", "RINEX VERSION / TYPE"
    )
    yield program_line()
    texts = {tag: str(attrs.get(tag.lower(), UNKNOWN)) for tag in ("Reference", "Signals")}
    texts |= {f"Name of {alias}": name for name, alias in short.items() if alias != name}
    for tag, text in texts.items():
        yield from (header_line(comment, "COMMENT") for comment in tagged_comments(tag, text))
    yield header_line("   GPS", "TIME SYSTEM ID")
    types = ["AR"] * bool(stations) + ["AS"] * bool(satellites or not stations)
    yield header_line(f"{len(types):6d}" + "".join(f"{code:>6}" for code in types), "# / TYPES OF DATA")
    yield header_line("PTM  papertime", "ANALYSIS CENTER")
    yield header_line(f"{len(stations):6d}    unknown", "# OF SOLN STA / TRF")
    for name in stations:
        yield header_line(f"{name:25}{0:11d} {0:11d} {0:11d}", "SOLN STA NAME / NUM")
    yield header_line(f"{len(satellites):6d}", "# OF SOLN SATS")
    for start in range(0, len(satellites), _SATELLITES_PER_LINE):
        yield header_line(" ".join(satellites[start : start + _SATELLITES_PER_LINE]), "PRN LIST")
    yield header_line("", "END OF HEADER")


def _records(
    times: Times, labels: NDArray[np.uint8], offset: NDArray[np.float64], sigma: NDArray[np.float64] | None
) -> NDArray[np.uint8]:
    present = np.isfinite(offset)
    width = (_OFFSET if sigma is None else _SIGMA) + WIDTH + 1
    grid = np.full((*offset.shape, width), BLANK, dtype=np.uint8)
    grid[:, :, :_EPOCH_START] = labels
    grid[:, :, _EPOCH_START:_EPOCH_END] = _epochs(times)[:, np.newaxis]
    records = grid.reshape(-1, width) if present.all() else grid[present]
    records[:, _COUNT], records[:, -1] = ord("1"), NEWLINE
    put_scientific(records, _OFFSET, offset[present])
    if sigma is not None:
        sigmas = sigma[present]
        known = np.isfinite(sigmas)
        records[:, _COUNT] += known
        put_scientific(records, _SIGMA, np.where(known, sigmas, np.nan))
    return records


def _epochs(times: Times) -> NDArray[np.uint8]:
    rounded = (times + np.timedelta64(500, "ns")).astype("datetime64[us]")
    parts = zip(*(part.tolist() for part in calendar_parts(rounded)), strict=True)
    texts = ["{:4d} {:02d} {:02d} {:02d} {:02d} {:9.6f}".format(*part) for part in parts]
    return as_characters(texts, _EPOCH_END - _EPOCH_START)
