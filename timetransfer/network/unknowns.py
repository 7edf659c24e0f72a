"""The slow unknowns of the network, what each adds to a phase, and what is known of them beforehand."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from timetransfer.grid import Grid
from timetransfer.models.troposphere import gradient_mapping
from timetransfer.network.epochs import Ends, Epochs, Shape
from timetransfer.orbits.constellation import Constellation
from timetransfer.settings import TransferSettings
from timetransfer.stations.links import Links
from timetransfer.stations.preparation import Station

WET_SPACING, GRADIENT_SPACING = 3600.0, 7200.0  # of the nodes of piecewise linear functions, in s
GRADIENT_SIGMA = 0.001  # m
# Of an uncalibrated satellite antenna's x and z offset, in m. That in z also stands in for missing patterns.
ANTENNA_SIGMA = (0.2, 5.0)


@dataclass(frozen=True)
class Network:
    """What stays the same from one adjustment of a day to the next."""

    grid: Grid
    step: float  # between the adjusted epochs
    stations: list[str]
    shape: Shape
    places: NDArray  # (station, axis)
    position_sigma: NDArray  # (station, east north up)
    wet_sigma: NDArray
    time_sigma: float  # of the system time that dated the signals; 0 if it is known
    uncalibrated: NDArray  # the satellites whose antenna offsets are not known
    leverage: NDArray  # see Constellation
    settings: TransferSettings

    @classmethod
    def of_stations(
        cls,
        stations: Mapping[str, Station],
        satellites: Constellation,
        grid: Grid,
        step: float,
        time_sigma: float,
        settings: TransferSettings,
    ) -> "Network":
        return cls(
            grid=grid,
            step=step,
            stations=list(stations),
            shape=Shape(len(stations), len(satellites.names)),
            places=np.array([one.place.position for one in stations.values()]),
            position_sigma=np.array([one.position_sigma for one in stations.values()]),
            wet_sigma=np.array([one.wet_sigma for one in stations.values()]),
            time_sigma=time_sigma,
            uncalibrated=~satellites.calibrated,
            leverage=satellites.leverage(grid.every(step)),
            settings=settings,
        )

    def of(self, stations: NDArray) -> "Network":
        """The network of only these stations."""
        return replace(
            self,
            stations=[self.stations[number] for number in stations],
            shape=Shape(len(stations), self.shape.satellites),
            places=self.places[stations],
            position_sigma=self.position_sigma[stations],
            wet_sigma=self.wet_sigma[stations],
        )

    def epochs(self, links: Links, variance: NDArray) -> Epochs:
        return Epochs(Ends(links.epoch, links.station, links.satellite, 1 / variance), self.shape)

    def adjusted(self, links: Links) -> NDArray:
        """A mask of the links that the slow unknowns are estimated from."""
        return self.grid.every(self.step)[links.epoch] & np.isfinite(links.phase + links.level)


@dataclass(frozen=True)
class Conditions:
    """Equations on the unknowns alone: matrix @ unknowns = value, with this sigma."""

    matrix: sparse.csr_array
    value: NDArray
    sigma: NDArray

    def __add__(self, other: "Conditions") -> "Conditions":
        return Conditions(
            sparse.vstack([self.matrix, other.matrix], format="csr"),
            np.concatenate([self.value, other.value]),
            np.concatenate([self.sigma, other.sigma]),
        )


class Unknowns:
    """Numbers the unknowns: an ambiguity for each arc, then each station's wet delay, gradients and shift,
    then the antenna offsets of satellites without a calibration, and the error of the system time.
    All are in m, the last as the distance covered at 1 km/s."""

    def __init__(self, network: Network, arcs: int) -> None:
        self.network = network
        self.size = 0
        stations, span = network.shape.stations, np.ptp(network.grid.seconds)
        self.ambiguity = self._allot(arcs)
        self.wet = self._allot(stations, int(span // WET_SPACING) + 2)
        self.gradient = self._allot(
            stations, 2 if network.settings.gradient_noise else 0, int(span // GRADIENT_SPACING) + 2
        )
        self.shift = self._allot(stations, 3)
        self.antenna = self._allot(network.shape.satellites, 2 if network.uncalibrated.any() else 0)
        self.time = self._allot(1 if network.time_sigma else 0)

    def design(self, links: Links) -> sparse.csr_array:
        """The partial derivatives of the links' phases."""
        columns, values = (np.array(part).T.ravel() for part in zip(*self.partials(links), strict=True))
        pointers = np.arange(0, len(values) + 1, len(values) // len(links))
        return sparse.csr_array((values, columns, pointers), shape=(len(links), self.size))

    def partials(self, links: Links) -> Iterator[tuple[NDArray, NDArray]]:
        """For each term of the phase, every link's unknown and the derivative by it."""
        elapsed = self.network.grid.step * links.epoch
        yield self.ambiguity[links.arc], np.ones(len(links))
        yield from _piecewise(self.wet[links.station, 0], elapsed / WET_SPACING, links.wet_mapping)
        for axis, mapping in enumerate(gradient_mapping(links.direction).T[: self.gradient.shape[1]]):
            yield from _piecewise(self.gradient[links.station, axis, 0], elapsed / GRADIENT_SPACING, mapping)
        for axis, component in enumerate(links.direction.T):
            yield self.shift[links.station, axis], -component
        unknown_antenna = self.network.uncalibrated[links.satellite]
        for axis in range(self.antenna.shape[1]):
            yield self.antenna[links.satellite, axis], -links.ray[:, axis] * unknown_antenna
        for unknown in self.time:
            yield np.full(len(links), unknown), links.range_rate / 1000

    def priors(self, ambiguity_sigma: NDArray, position_sigma: NDArray) -> Conditions:
        """Every unknown is near zero, and the troposphere's walk at random."""
        network, settings = self.network, self.network.settings
        sigma = np.empty(self.size)
        sigma[self.ambiguity] = ambiguity_sigma
        # The nodes' priors together hold a station's mean delay with the sigma of its survey.
        sigma[self.wet] = network.wet_sigma[:, None] * np.sqrt(self.wet.shape[1])
        sigma[self.gradient] = GRADIENT_SIGMA * np.sqrt(self.gradient.shape[2])
        sigma[self.shift] = position_sigma
        sigma[self.antenna] = ANTENNA_SIGMA[: self.antenna.shape[1]]
        sigma[self.time] = 1000 * network.time_sigma
        return (
            Conditions(sparse.eye_array(self.size, format="csr"), np.zeros(self.size), sigma)
            + self._walk(self.wet, settings.wet_delay_noise * np.sqrt(WET_SPACING))
            + self._walk(self.gradient, settings.gradient_noise * np.sqrt(GRADIENT_SPACING))
        )

    def _walk(self, nodes: NDArray, sigma: float) -> Conditions:
        identity = sparse.eye_array(self.size, format="csr")
        matrix = identity[nodes[..., 1:].ravel()] - identity[nodes[..., :-1].ravel()]
        return Conditions(matrix, np.zeros(matrix.shape[0]), np.full(matrix.shape[0], sigma))

    def _allot(self, *shape: int) -> NDArray:
        numbers = self.size + np.arange(np.prod(shape)).reshape(shape)
        self.size += numbers.size
        return numbers


def _piecewise(first_node: NDArray, place: NDArray, mapping: NDArray) -> Iterator[tuple[NDArray, NDArray]]:
    node = place.astype(np.intp)
    yield first_node + node, mapping * (node + 1 - place)
    yield first_node + node + 1, mapping * (place - node)
