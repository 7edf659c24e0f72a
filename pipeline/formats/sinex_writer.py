"""Write station coordinates as SINEX 2.02, and satellite code biases as Bias-SINEX 1.00."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import erfa
import numpy as np
import xarray as xr

_WGS84 = 1
_JULIAN_YEAR = 365.25 * 86400


def write_coordinates(coordinates: xr.Dataset, path: Path, agency: str, description: str) -> None:
    """Write one solution for each station."""
    solutions = [coordinates.isel(solution=index) for index in range(coordinates.sizes["solution"])]
    estimates = [row for solution in solutions for row in _estimates(solution)]
    first, last = _date(coordinates.epoch.values.min()), _date(coordinates.epoch.values.max())
    lines = [
        f"%=SNX 2.02 {agency:3} {last} {agency:3} {first} {last} P {len(estimates):5} 2 S",
        *_block("FILE/REFERENCE", [f" {'DESCRIPTION':18} {description:.60}"]),
        *_block("SITE/ID", map(_site, solutions)),
        *_block("SOLUTION/EPOCHS", map(_validity, solutions)),
        *_block("SOLUTION/ESTIMATE", (f" {index:5} {row}" for index, row in enumerate(estimates, start=1))),
        "%ENDSNX",
    ]
    path.write_text("\n".join(lines) + "\n", "ascii", "replace", newline="\n")


def write_biases(biases: xr.Dataset, path: Path, agency: str, description: str) -> None:
    """Write observable-specific code biases of satellites."""
    first, last = _date(biases.valid_from.values.min(), 4), _date(biases.valid_until.values.max(), 4)
    columns = ("sv", "observable", "valid_from", "valid_until", "value", "sigma")
    rows = [
        f" OSB  {'':4} {sv:3} {'':9} {observable:4} {'':4} {_date(start, 4)} {_date(end, 4)} ns   "
        f"{value * 1e9:21.4f} {sigma * 1e9:11.4f}"
        for sv, observable, start, end, value, sigma in zip(
            *(biases[name].values for name in columns), strict=True
        )
    ]
    lines = [
        f"%=BIA 1.00 {agency:3} {last} {agency:3} {first} {last} A {len(rows):08}",
        *_block("FILE/REFERENCE", [f" {'DESCRIPTION':18} {description:.60}"]),
        *_block("BIAS/DESCRIPTION", [f" {'BIAS_MODE':39} ABSOLUTE", f" {'TIME_SYSTEM':39} G"]),
        *_block("BIAS/SOLUTION", rows),
        "%=ENDBIA",
    ]
    path.write_text("\n".join(lines) + "\n", "ascii", "replace", newline="\n")


def _block(name: str, rows: Iterable[str]) -> list[str]:
    return [f"+{name}", *rows, f"-{name}"]


def _date(time: np.datetime64 | np.ndarray, year_digits: int = 2) -> str:
    """Year, day of year and second of day; zeros for an open end."""
    date = time.astype("datetime64[s]").item()
    if date is None:
        return f"{0:0{year_digits}}:000:00000"
    second = date.hour * 3600 + date.minute * 60 + date.second
    return f"{date.year % 10**year_digits:0{year_digits}}:{date:%j}:{second:05}"


def _angle(degrees: float) -> str:
    whole, tenths = divmod(round(abs(degrees) * 36000), 36000)
    signed = f"-{whole}" if degrees < 0 else f"{whole}"
    return f"{signed:>3} {tenths // 600:2} {tenths % 600 / 10:4.1f}"


def _site(solution: xr.Dataset) -> str:
    longitude, latitude, height = erfa.gc2gd(_WGS84, solution.position.values)
    place = f"{_angle(np.degrees(longitude) % 360)} {_angle(np.degrees(latitude))} {height:7.1f}"
    return f" {solution.station.item():4}  A --------- P {'':22} {place}"


def _validity(solution: xr.Dataset) -> str:
    dates = " ".join(_date(solution[name].values) for name in ("valid_from", "valid_until", "epoch"))
    return f" {solution.station.item():4}  A    1 P {dates}"


def _estimates(solution: xr.Dataset) -> Iterator[str]:
    site = f"{solution.station.item():4}  A    1 {_date(solution.epoch.values)}"
    for axis, value, sigma in zip("XYZ", solution.position.values, solution.sigma.values, strict=True):
        yield f"STA{axis}   {site} m    2 {value:21.14e} {sigma:11.5e}"
    for axis, value in zip("XYZ", solution.velocity.values * _JULIAN_YEAR, strict=True):
        yield f"VEL{axis}   {site} m/y  2 {value:21.14e} {0:11.5e}"
