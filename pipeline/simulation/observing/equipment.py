"""Signals, antennas and hardware delays. The antennas are invented, with the sizes of real ones."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pipeline.simulation.constellation import IN_ORBIT_VALIDATION
from pipeline.simulation.events import LIGHT_SPEED
from pipeline.simulation.streams import stream

BANDS = ("E01", "E05", "E07")
CODES, PHASES = ("C1C", "C5Q", "C7Q"), ("L1C", "L5Q", "L7Q")
FREQUENCIES = np.array([1575.42e6, 1176.45e6, 1207.14e6])
WAVELENGTHS = LIGHT_SPEED / FREQUENCIES
DISPERSION = (FREQUENCIES[0] / FREQUENCIES) ** 2
"""A dispersive delay on each signal, for one of 1 on E1."""


@dataclass(frozen=True)
class Antenna:
    """`offset` is (band, axis); `pattern` is (band, angle), at the zenith or nadir `angles`."""

    type: str
    offset: np.ndarray
    angles: np.ndarray
    pattern: np.ndarray


def pattern_at(antennas: list[Antenna], which: np.ndarray | int, angle: np.ndarray) -> np.ndarray:
    """(band, link), interpolated for antennas that share their evenly spaced angles."""
    angles, table = antennas[0].angles, np.hstack([antenna.pattern for antenna in antennas])
    place = np.minimum(angle / angles[1], len(angles) - 1.000001)
    below = place.astype(int)
    node = which * len(angles) + below
    return table.take(node, axis=1) + np.diff(table).take(node, axis=1) * (place - below)


def receiver_antenna(model: int) -> Antenna:
    zenith = np.radians(np.arange(0, 91, 5))
    dip = np.outer(np.array([-0.008, -0.005, -0.0053]) * (1 - 0.2 * model), np.sin(2 * zenith) ** 2)
    pattern = dip + np.outer([0.012, 0.008, 0.0083], (zenith / zenith[-1]) ** 6)
    heights = np.array([0.089, 0.118, 0.116]) + 0.02 * model
    offset = np.column_stack([[0.001, 0.0004, 0.0004], [-0.0005, 0.0008, 0.0007], heights])
    return Antenna(f"SIMULATED_{'ABC'[model]}     NONE", offset, zenith, pattern.round(5))


def satellite_antenna(name: str) -> Antenna:
    block, x, y = ("GALILEO-1", -0.17, 0.03) if name in IN_ORBIT_VALIDATION else ("GALILEO-2", 0.12, -0.01)
    nominal = np.array([[x, y, z] for z in (0.74, 0.61, 0.65)])
    offset = nominal + stream(0, name, "antenna").normal(0, [0.002, 0.002, 0.03], nominal.shape)
    nadir = np.radians(np.arange(21.0))
    pattern = np.outer([0.002, -0.001, -0.0008], np.cos(20 * nadir))
    return Antenna(block, offset.round(5), nadir, pattern.round(5))


def code_delays(name: str, seed: int) -> np.ndarray:
    """A satellite's or receiver's delay of each code (s).

    They cancel in the ionosphere-free combination of E1 and E5a, which defines the clock: the stations are
    calibrated. In that of E1 and E5b some tenths of a nanosecond remain.
    """
    common, on_e5b = stream(seed, name, "code delay").normal(0, [3e-9, 2e-10])
    return common * DISPERSION + np.array([0, 0, on_e5b])


def phase_delays(name: str, seed: int) -> np.ndarray:
    """A satellite's or receiver's fraction of a cycle on each phase."""
    return stream(seed, name, "phase delay").uniform(-0.5, 0.5, len(BANDS))


def antenna_entry(antenna: Antenna, sv: str = "") -> xr.Dataset:
    """The antenna as an ANTEX entry. A receiver's has GPS bands too, as real ones do."""
    bands = ({} if sv else {"G01": "E01", "G02": "E07", "G05": "E05"}) | {band: band for band in BANDS}
    rows, never = [BANDS.index(band) for band in bands.values()], np.datetime64("NaT", "ns")
    return xr.Dataset(
        {
            "offset": (("frequency", "axis"), antenna.offset[rows]),
            "pattern": (("frequency", "azimuth", "zenith"), antenna.pattern[rows, None]),
        },
        {"frequency": list(bands), "azimuth": [0.0], "zenith": antenna.angles},
        {
            "type": antenna.type,
            "serial": "",
            "sv": sv,
            "svn": sv and f"E9{sv[1:]}",
            "valid_from": np.datetime64("1980-01-06", "ns") if sv else never,
            "valid_until": never,
            "release": np.datetime64("2020-01-01", "ns"),
        },
    )
