"""How noisy each station's and satellite's observations are, learnt from the residuals."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from timetransfer.network.unknowns import Network
from timetransfer.robust import MAD_TO_SIGMA, group_mean, group_median
from timetransfer.stations.links import Links

PHASE_SIGMA, LEAST_PHASE_SIGMA = 0.003, 0.0005  # ionosphere-free, at the zenith, in m
# Of a link's code, however long it is averaged, in m: between unlike receivers, and the least.
CODE_BIAS_SIGMA, LEAST_CODE_BIAS = 0.2, 0.05
LEAST_SHARED = 0.25  # the least share of a code bias that is taken to show
LEAST_CODE_SIGMA = 0.05
MULTIPATH_TIME = 600.0  # s
PRIOR_COUNT = 20  # a scale from this many residuals counts as much as the one before
OCTAVES = 4  # a station's noise is learnt where the sine of the elevation is 1, 1/2, 1/4 and 1/8
HOPELESS = 10.0  # times the noise of the others: a wrong orbit or a broken receiver
HOPELESS_ORBIT = 2.0  # m
ORDINARY_SATELLITE = 1.5  # a satellite's scale up to this is put down to chance
TILT = 0.1  # the share of an orbit's error by which the stations' ranges differ


@dataclass(frozen=True)
class Noise:
    station: NDArray  # (station, octave): sigma of the phase, times the sine of the elevation
    satellite: NDArray  # factor on it, above 1 for a poor orbit or antenna model
    position_doubt: NDArray  # factor on each station's prior sigma
    orbit_error: NDArray  # of each satellite whose orbit is found to be off, in m
    level_errors: NDArray | None = None  # how far the last adjustment put each arc from its code
    code_bias: float = CODE_BIAS_SIGMA

    @classmethod
    def usual(cls, network: Network) -> "Noise":
        stations, satellites = network.shape.stations, network.shape.satellites
        phase = np.full((stations, OCTAVES), PHASE_SIGMA)
        return cls(phase, np.ones(satellites), np.ones(stations), np.zeros(satellites))

    def of(self, stations: NDArray, arcs: NDArray) -> "Noise":
        """The noise of only these stations, whose arcs these are."""
        errors = None if self.level_errors is None else self.level_errors[arcs]
        return replace(
            self,
            station=self.station[stations],
            position_doubt=self.position_doubt[stations],
            level_errors=errors,
        )

    def with_sound_orbits(self) -> "Noise":
        return replace(self, orbit_error=np.zeros_like(self.orbit_error))

    @property
    def hopeless_satellites(self) -> NDArray:
        return (self.satellite > HOPELESS) | (self.orbit_error > HOPELESS_ORBIT)

    @property
    def hopeless_stations(self) -> NDArray:
        """Far noisier than the others, and than any sound receiver."""
        typical = np.median(self.station, axis=1)
        return typical > HOPELESS * max(float(np.median(typical)), 2 * PHASE_SIGMA)

    def variance(self, links: Links) -> NDArray:
        at_zenith = np.interp(_octave(links), np.arange(self.station.size), self.station.ravel())
        own = (at_zenith * self.satellite[links.satellite] / links.sin_elevation) ** 2
        return own + links.yaw_doubt**2 + ((TILT * self.orbit_error) ** 2)[links.satellite]

    def rescaled(self, links: Links, sizes: NDArray, by_elevation: bool) -> "Noise":
        """Fitted to residuals of these sizes in sigmas. What most satellites share is put on the stations."""
        by_satellite = self.satellite * _scale(sizes, links.satellite, len(self.satellite))
        checked = np.unique(links.satellite[np.isfinite(sizes)])
        typical = np.median(by_satellite[checked]) if len(checked) else 1.0
        satellite = np.where(by_satellite > ORDINARY_SATELLITE * typical, by_satellite / typical, 1.0)
        sizes = sizes * (self.satellite / satellite)[links.satellite]
        overall = _scale(sizes, links.station, len(self.station))
        station = self.station * overall[:, None]
        if by_elevation:
            nearest = np.rint(_octave(links)).astype(np.intp)
            station *= _scale(sizes / overall[links.station], nearest, station.size).reshape(station.shape)
            # With few residuals, a band that gains weight loses its residuals and so gains more.
            used = np.bincount(nearest, np.isfinite(sizes), station.size).reshape(station.shape)
            typical = np.exp(np.average(np.log(station), axis=1, weights=used + 1, keepdims=True))
            station = typical * (station / typical) ** (used / (used + PRIOR_COUNT))
        return replace(self, station=np.maximum(station, LEAST_PHASE_SIGMA), satellite=satellite)


def fitted(
    noise: Noise,
    links: Links,
    values: NDArray,
    network: Network,
    most_rounds: int,
    by_elevation: bool = False,
    counted: NDArray | bool = True,
) -> Noise:
    """The noise that the epochs' residuals of these values show. One bad satellite spoils the others'
    residuals until it has lost its weight, which takes several rounds."""
    for _ in range(most_rounds if len(links) else 0):
        epochs = network.epochs(links, noise.variance(links))
        sizes = np.where(counted, epochs.tested(values)[1], np.nan)
        before, noise = noise, noise.rescaled(links, sizes, by_elevation)
        change = np.concatenate(
            [(noise.station / before.station).ravel(), noise.satellite / before.satellite]
        )
        if np.abs(np.log(change)).max() < 0.25:
            break
    return noise


def code_levels(links: Links, network: Network, noise: Noise) -> tuple[NDArray, NDArray]:
    """Each arc's ambiguity by the code, and its sigma, from the adjusted links."""
    arc, weight = links.arc, links.sin_elevation.astype(float) ** 2
    count, owner = arc[-1] + 1, links.station[links.starts]
    levels = group_mean(links.level, arc, count, weight)
    scatter = np.abs(links.level - levels[arc]) * np.sqrt(weight)
    code_sigma = np.fmax(
        MAD_TO_SIGMA * group_median(scatter, links.station, network.shape.stations), LEAST_CODE_SIGMA
    )
    independent = np.bincount(arc, weight, count) * min(network.step / MULTIPATH_TIME, 1.0)
    variance = noise.code_bias**2 + code_sigma[owner] ** 2 / independent
    if noise.level_errors is not None:
        variance = np.maximum(variance, (noise.level_errors / 2) ** 2)
    return levels, np.sqrt(variance)


def code_bias(links: Links, level_errors: NDArray) -> float:
    """The sigma of a link's code bias, from how far the adjustment put the arcs from their code.

    What all links of a satellite share is a part of its clock. So a lone station has little, and neither
    have receivers of one make.
    """
    seen = np.count_nonzero(np.bincount(links.epoch * (links.satellite.max() + 1) + links.satellite))
    shown = max(1 - seen / len(links), LEAST_SHARED)
    scatter = MAD_TO_SIGMA * np.median(np.abs(level_errors[links.arc]))
    return max(float(scatter / np.sqrt(shown)), LEAST_CODE_BIAS)


def _octave(links: Links) -> NDArray:
    """Each link's place in the flattened table of the stations' noise."""
    return OCTAVES * links.station + np.clip(-np.log2(links.sin_elevation), 0, OCTAVES - 1)


def _scale(sizes: NDArray, group: NDArray, count: int) -> NDArray:
    """Each group's robust scale, drawn towards 1 where it has few residuals."""
    used = np.bincount(group, np.isfinite(sizes), count)
    scale = np.maximum(np.nan_to_num(MAD_TO_SIGMA * group_median(sizes, group, count), nan=1.0), 1e-2)
    return scale ** (used / (used + PRIOR_COUNT))
