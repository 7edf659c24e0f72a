"""The selectable reader: georinex decodes the records, in place of `decode`.

georinex stops without a word at the first event record of a RINEX 3 file, and refuses RINEX 4, whose records
are the same. So it is handed each run as a tidy file of its own.
"""

import io
import warnings
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
import xarray as xr

from pipeline.errors import InputError
from pipeline.formats.observations.decode import Decoded, decode_records
from pipeline.formats.observations.header import TYPE_LABELS
from pipeline.formats.observations.runs import Records, Run
from pipeline.formats.rinex_header import header_line
from pipeline.formats.source import expand_crinex


def decode_with_georinex(run: Run, system: str, records: Records, names: Sequence[str]) -> Decoded:
    """As `decode_records`, which supplies the loss-of-lock flags of the bands where georinex has none."""
    loaded = _load(run, system, records)
    decoded = decode_records(run, system, records, names)
    satellites = [f"{system}{number:02d}" for number in range(1, records.number.max() + 1)]
    times = np.array([_time_of(epoch) for epoch in range(len(run.epochs))], dtype="datetime64[ns]")
    loaded = loaded.reindex(time=times, sv=satellites)
    for row, name in enumerate(names):
        decoded.values[row] = loaded[name].values[records.epoch, records.number - 1]
        if f"{name}lli" in loaded:
            decoded.lock[row] = np.nan_to_num(loaded[f"{name}lli"].values[records.epoch, records.number - 1])
    return decoded


def _load(run: Run, system: str, records: Records) -> xr.Dataset:
    import georinex

    text = _tidy_file(run, system, records)
    try:
        with warnings.catch_warnings(action="ignore"):  # about xarray's future defaults, for every epoch
            return georinex.load(io.StringIO(text), use={system}, useindicators=True, fast=False)
    except (ValueError, IndexError, KeyError, AssertionError) as error:
        raise InputError(
            f"georinex cannot read it ({error}); try the default reader", run.lines.path
        ) from None


def _time_of(epoch: int) -> datetime:
    """Epochs are numbered rather than dated: georinex rounds times down, and fails on repeated ones."""
    return datetime(2000, 1, 1) + timedelta(seconds=epoch)


def _tidy_file(run: Run, system: str, records: Records) -> str:
    """A plain file with only this system's records."""
    modern = run.header.version >= 3
    texts = _record_texts(run, system, records)
    edges = np.searchsorted(records.epoch, np.arange(len(run.epochs) + 1))
    parts = [_header(run, system)]
    for epoch in np.flatnonzero(np.diff(edges)).tolist():
        chosen = slice(edges[epoch], edges[epoch + 1])
        names = [f"{system}{number:02d}" for number in records.number[chosen]]
        if modern:
            parts.append(f"> {_time_of(epoch):%Y %m %d %H %M %S}.0000000  0{len(names):3d}\n")
            parts += [name + text[3:] for name, text in zip(names, texts[chosen], strict=True)]
        else:
            rows = ("".join(names[start : start + 12]) for start in range(0, len(names), 12))
            listed = ("\n" + " " * 32).join(rows)
            parts += [
                f" {_time_of(epoch):%y %m %d %H %M %S}.0000000  0{len(names):3d}{listed}\n",
                *texts[chosen],
            ]
    return "".join(parts)


def _record_texts(run: Run, system: str, records: Records) -> list[str]:
    span = run.header.lines_per_record
    if not run.compact:
        found = (run.lines[line : line + span] for line in records.line)
        return ["".join(f"{lines.text(at)}\n" for at in range(len(lines))) for lines in found]
    plain = _expanded_lines(run)
    # Records keep their order, and each epoch adds the lines that date it and list its satellites.
    counts = np.array([epoch.records for epoch in run.epochs])
    leading = np.cumsum(np.ones_like(counts) if run.header.version >= 3 else np.maximum(-(-counts // 12), 1))
    starts = np.flatnonzero(run.records.system == ord(system)) * span + leading[records.epoch]
    return ["".join(plain[start : start + span]) for start in starts]


def _expanded_lines(run: Run) -> list[str]:
    """The body of a compact run, expanded by hatanaka."""
    version = "3.0" if run.header.version >= 3 else "1.0"
    parts = [
        header_line(f"{version:20}COMPACT RINEX FORMAT", "CRINEX VERS   / TYPE"),
        header_line("", "CRINEX PROG / DATE"),
        _header(run, "".join(run.header.types)),
    ]
    for epoch in run.epochs:
        parts += [f"{run.lines.text(at)}\n" for at in range(epoch.line, epoch.first_record + epoch.records)]
    plain = expand_crinex("".join(parts).encode(), run.lines.path).decode("latin-1")
    return plain.partition("END OF HEADER\n")[2].splitlines(keepends=True)


def _header(run: Run, systems: str) -> str:
    modern = run.header.version >= 3
    lines = [
        header_line(f"{3.05 if modern else 2.11:9.2f}{'':11}{'OBSERVATION DATA':20}M", "RINEX VERSION / TYPE")
    ]
    for system in systems if modern else systems[0]:
        types = run.header.types[system]
        lead, per_line, width = (f"{system}{len(types):5d}", 13, 4) if modern else (f"{len(types):6d}", 9, 6)
        for start in range(0, len(types), per_line):
            listed = "".join(name.rjust(width) for name in types[start : start + per_line])
            lines.append(header_line((" " * 6 if start else lead) + listed, TYPE_LABELS[modern]))
    lines.append(header_line(f"{2000:6d}{1:6d}{1:6d}{0:6d}{0:6d}{0:13.7f}     GPS", "TIME OF FIRST OBS"))
    return "".join([*lines, header_line("", "END OF HEADER")])
