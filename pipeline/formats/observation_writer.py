"""Write one station's observations as RINEX 3.05, plain or as gzipped CRINEX."""

import gzip
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

_BLANK, _MINUS, _ZERO, _POINT, _NEWLINE = b" -0.\n"
_NAME, _VALUE, _FIELD, _EPOCH_LINE = 3, 14, 16, 35
_TYPES_PER_LINE = 13


def write_observations(
    observations: xr.Dataset, path: Path, *, compress: bool = False, comments: Sequence[str] = ()
) -> None:
    """Write observations that have RINEX 3 names. Epochs without a value are left out."""
    names = [str(name) for name in observations.data_vars if not str(name).endswith("lli")]
    present = np.any([np.isfinite(observations[name].values) for name in names], axis=0)
    if not present.any():
        raise ValueError("there are no observations to write")
    times = observations.time.values[present.any(axis=1)]
    header = "".join(
        f"{text:60.60}{label}\n" for text, label in _header(observations, names, times, comments)
    )
    data = header.encode("ascii", "replace") + _body(observations, names, present, times)
    if compress:
        import hatanaka

        data = gzip.compress(hatanaka.rnx2crx(data), compresslevel=3, mtime=0)
    path.write_bytes(data)


def _header(
    observations: xr.Dataset, names: list[str], times: np.ndarray, comments: Sequence[str]
) -> Iterator[tuple[str, str]]:
    attrs = observations.attrs
    systems = sorted({str(sv)[0] for sv in observations.sv.values})
    east, north, up = attrs["antenna_delta"]
    first, last = times[[0, -1]].astype("datetime64[us]").tolist()
    yield (
        f"{3.05:9.2f}{'':11}{'OBSERVATION DATA':20}{'M' if systems[1:] else systems[0]}",
        "RINEX VERSION / TYPE",
    )
    # Dated by its data, so that the same observations give the same file.
    yield f"{'papertime':40}{last:%Y%m%d %H%M%S} UTC", "PGM / RUN BY / DATE"
    yield from ((comment, "COMMENT") for comment in comments)
    yield attrs["station"], "MARKER NAME"
    yield "GEODETIC", "MARKER TYPE"
    yield "", "OBSERVER / AGENCY"
    yield f"{'':20}{attrs['rxmodel']:20}", "REC # / TYPE / VERS"
    yield f"{attrs['antenna_serial']:20}{attrs['antenna_type']:20}", "ANT # / TYPE"
    yield "".join(f"{value:14.4f}" for value in attrs.get("position", (0, 0, 0))), "APPROX POSITION XYZ"
    yield f"{up:14.4f}{east:14.4f}{north:14.4f}", "ANTENNA: DELTA H/E/N"
    for system in systems:
        for at in range(0, len(names), _TYPES_PER_LINE):
            lead = "" if at else f"{system}{len(names):5}"
            yield f"{lead:6} {' '.join(names[at : at + _TYPES_PER_LINE])}", "SYS / # / OBS TYPES"
    for system in systems:
        yield from ((f"{system} {name} {0:8.5f}", "SYS / PHASE SHIFT") for name in names if name[0] == "L")
    yield f"{attrs['interval']:10.3f}", "INTERVAL"
    for time, which in ((first, "FIRST"), (last, "LAST")):
        fields = "".join(f"{value:6}" for value in time.timetuple()[:5])
        yield f"{fields}{time.second + time.microsecond / 1e6:13.7f}     GPS", f"TIME OF {which} OBS"
    yield "", "END OF HEADER"


def _body(observations: xr.Dataset, names: list[str], present: np.ndarray, times: np.ndarray) -> bytes:
    """All lines as rows of one character array, in which zero pads the shorter ones."""
    epoch, satellite = np.nonzero(present)
    records = np.zeros((max(_NAME + _FIELD * len(names), _EPOCH_LINE) + 1, len(epoch)), np.uint8)
    records[:_NAME] = _characters(observations.sv.values.astype("S3"))[satellite].T
    for name, field in zip(
        names, records[_NAME:][: _FIELD * len(names)].reshape(len(names), _FIELD, -1), strict=True
    ):
        field[:_VALUE] = _fixed_point(observations[name].values[present], name)
        field[_VALUE:] = _BLANK
        if f"{name}lli" in observations:
            indicator = observations[f"{name}lli"].values[present]
            field[_VALUE] = np.where(indicator > 0, _ZERO + indicator, _BLANK)
    counts = present.sum(axis=1)[present.any(axis=1)]
    epoch_lines = np.zeros((len(times), len(records)), np.uint8)
    epoch_lines[:, :_EPOCH_LINE] = _epoch_lines(times, counts)
    lines = np.insert(np.ascontiguousarray(records.T), np.cumsum(counts) - counts, epoch_lines, axis=0)
    lines[:, -1] = _NEWLINE
    return lines[lines != 0].tobytes()


def _characters(strings: np.ndarray) -> np.ndarray:
    return strings.view(np.uint8).reshape(len(strings), -1)


def _epoch_lines(times: np.ndarray, counts: np.ndarray) -> np.ndarray:
    stamps = np.datetime_as_string(times, "ns").tolist()
    lines = [
        f"> {t[:4]} {t[5:7]} {t[8:10]} {t[11:13]} {t[14:16]} {t[17:27]}  0{count:3}"
        for t, count in zip(stamps, counts.tolist(), strict=True)
    ]
    return _characters(np.array(lines, dtype=f"S{_EPOCH_LINE}"))


def _fixed_point(values: np.ndarray, name: str) -> np.ndarray:
    """Fortran's F14.3, as characters (column, value); blank for NaN."""
    missing = np.isnan(values)
    thousandths = np.rint(np.where(missing, 0, values) * 1000)
    if thousandths.max() >= 1e13 or thousandths.min() <= -1e12:
        raise ValueError(f"a value of {name} does not fit RINEX's 14 columns")
    rest, unsigned = np.abs(thousandths).astype(np.uint64), thousandths < 0
    text = np.full((_VALUE, len(values)), _POINT, np.uint8)
    point = _VALUE - 4
    for column in (column for column in reversed(range(_VALUE)) if column != point):
        higher = rest // 10
        text[column] = _ZERO + rest - 10 * higher
        if column < point - 1:
            leading = rest == 0
            text[column, leading] = _BLANK
            text[column, leading & unsigned] = _MINUS
            unsigned &= ~leading
        rest = higher
    text[:, missing] = _BLANK
    return text
