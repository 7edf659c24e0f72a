"""Clocks written as a plain CSV table in seconds and system time, to the last bit."""

from collections.abc import Iterator
from pathlib import Path

import xarray as xr

from pipeline.errors import InputError
from pipeline.formats.spreadsheet import safe_cell
from pipeline.formats.table_headings import read_headings
from pipeline.formats.timescales import Times


def write_table(clocks: xr.Dataset, path: Path | str, *, declare: bool = False) -> None:
    """Write wide or pairwise clocks. A wide table has no place for `sigma`.

    `declare` puts the reference, the signals and the time scale in comments above the header.
    """
    clocks = clocks.transpose("time", ...)
    lines = _pairwise_lines(clocks) if "difference" in clocks else _wide_lines(clocks)
    header = next(lines)  # a name that is refused must not leave half a file
    with Path(path).open("w", encoding="utf-8", newline="\n") as file:
        if declare:
            stated = {key: clocks.attrs[key] for key in ("reference", "signals") if clocks.attrs.get(key)}
            for key, text in {**stated, "time scale": "GPS"}.items():
                file.write(f"# {key}: {' '.join(str(text).split())}\n")
        file.write(header)
        file.writelines(lines)


def _wide_lines(clocks: xr.Dataset) -> Iterator[str]:
    names = [str(name) for name in clocks.clock.values]
    read_back = read_headings(["time", *(safe_cell(name).strip() for name in names)], []).values
    for name in names:
        if name not in read_back:
            raise InputError(
                f"a table's column cannot be called {name!r}: it would not be read as that clock"
            )
    yield ",".join(["time", *map(_name_cell, names)]) + "\n"
    for time, row in zip(_iso(clocks.time.values), clocks.offset.values, strict=True):
        yield f"{time},{','.join(map(repr, row.tolist())).replace('nan', '')}\n"


def _pairwise_lines(clocks: xr.Dataset) -> Iterator[str]:
    ends = zip(clocks.clock_a.values, clocks.clock_b.values, strict=True)
    links = [f"{_name_cell(str(a))},{_name_cell(str(b))}" for a, b in ends]
    columns = [clocks[name].values for name in ("difference", "sigma") if name in clocks]
    yield ",".join(["time", "clock_a", "clock_b", *["value", "sigma"][: len(columns)]]) + "\n"
    for time, *rows in zip(_iso(clocks.time.values), *columns, strict=True):
        for link, *values in zip(links, *(map(repr, row.tolist()) for row in rows), strict=True):
            if values[0] != "nan":
                yield f"{time},{link},{','.join(values).replace('nan', '')}\n"


def _name_cell(name: str) -> str:
    if not name.isprintable():
        raise InputError(f"the name {name!r} has a character that a table cannot hold")
    cell = safe_cell(name)
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set(',;|"') else cell


def _iso(times: Times) -> list[str]:
    """With as many decimals as the times need."""
    for unit in ("s", "ms", "us"):
        if ((rounded := times.astype(f"datetime64[{unit}]")) == times).all():
            return rounded.astype(str).tolist()
    return times.astype(str).tolist()
