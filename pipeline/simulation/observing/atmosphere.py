"""The troposphere and the ionosphere over a station."""

import numpy as np

from pipeline.simulation.network import Errors
from pipeline.simulation.observing.equipment import FREQUENCIES
from pipeline.simulation.observing.links import Links
from pipeline.simulation.observing.randomness import Noise
from pipeline.simulation.observing.stations import Station
from pipeline.simulation.quantities import DAY
from pipeline.simulation.streams import stream

HOUR = 3600.0

# Niell (1996): the coefficients a, b and c at the latitudes 15°, 30°, 45°, 60° and 75°.
_DRY_MEAN = (
    (1.2769934e-3, 1.2683230e-3, 1.2465397e-3, 1.2196049e-3, 1.2045996e-3),
    (2.9153695e-3, 2.9152299e-3, 2.9288445e-3, 2.9022565e-3, 2.9024912e-3),
    (62.610505e-3, 62.837393e-3, 63.721774e-3, 63.824265e-3, 64.258455e-3),
)
_DRY_SEASON = (
    (0.0, 1.2709626e-5, 2.6523662e-5, 3.4000452e-5, 4.1202191e-5),
    (0.0, 2.1414979e-5, 3.0160779e-5, 7.2562722e-5, 11.723375e-5),
    (0.0, 9.0128400e-5, 4.3497037e-5, 84.795348e-5, 170.37206e-5),
)
_WET = (
    (5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4),
    (1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3),
    (4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2),
)
_DRY_HEIGHT = (2.53e-5, 5.49e-3, 1.14e-3)

_EDDY_SIZES = np.geomspace(600, 60_000, 16)
_EDDY_HEIGHT = 1500.0
_WIND = 6.0  # m/s, the scatter of each component
_IONOSPHERE_RADIUS = 1 + 400 / 6371  # in Earth radii


def _continued_fraction(
    sine: np.ndarray, a: np.ndarray | float, b: np.ndarray | float, c: np.ndarray | float
) -> np.ndarray:
    return (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))


def mapping_functions(
    latitude: float, height: float, times: np.ndarray, sine: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Niell's dry and wet factors at these sines of the elevation."""

    def here(table: tuple[tuple[float, ...], ...]) -> np.ndarray:
        return np.array([np.interp(abs(np.degrees(latitude)), [15, 30, 45, 60, 75], row) for row in table])

    winter = np.copysign(1, latitude) * np.cos(2 * np.pi * (times / DAY + 1 - 28) / 365.25)
    dry = _continued_fraction(sine, *(here(_DRY_MEAN)[:, None] - np.outer(here(_DRY_SEASON), winter)))
    dry += (1 / sine - _continued_fraction(sine, *_DRY_HEIGHT)) * height / 1000
    return dry, _continued_fraction(sine, *here(_WET))


def troposphere(station: Station, times: np.ndarray, links: Links, errors: Errors, seed: int) -> np.ndarray:
    """The delay of each link under changing weather (m)."""
    weather = Noise(seed, station.name, "weather")
    scales = (2 * DAY, 13 * HOUR, 3.1 * HOUR, 0.7 * HOUR)
    pressure, humidity, *gradient = (
        weather.smooth(times, scales, np.arange(4), 0.5).T.astype(float).take(links.epoch, axis=1)
    )
    latitude, height = station.latitude, station.height
    hectopascals = 1013.25 * (1 - 2.2557e-5 * height) ** 5.2568 + 100 * errors.wet_delay * pressure
    dry = 0.0022768 * hectopascals / (1 - 0.00266 * np.cos(2 * latitude) - 2.8e-7 * height)
    # Damp tropics and dry poles; the scatter is that of the middle latitudes, and in proportion elsewhere.
    wet = (0.04 + 0.22 * np.cos(latitude) ** 3) * np.exp(-height / 2500 + errors.wet_delay / 0.12 * humidity)
    north, east, sine = links.local
    dry_factor, wet_factor = mapping_functions(latitude, height, links.time, sine)
    tilt = (
        errors.gradient
        * (gradient[0] * north + gradient[1] * east)
        / (sine**2 + 0.0032 * np.hypot(north, east))
    )
    turbulence = errors.turbulence * _eddies(station, times, links, seed) * np.sqrt(wet_factor)
    return dry * dry_factor + wet * wet_factor + tilt + turbulence


def _eddies(station: Station, times: np.ndarray, links: Links, seed: int) -> np.ndarray:
    """A Kolmogorov screen of unit variance that the wind carries across the lines of sight."""
    random = stream(seed, station.name, "turbulence")
    heading, shift = random.uniform(0, 2 * np.pi, (2, len(_EDDY_SIZES)))
    waves = np.stack([np.cos(heading), np.sin(heading)], axis=1) / _EDDY_SIZES[:, None]
    carried = (np.outer(waves @ random.normal(0, _WIND, 2), times) * 2 * np.pi + shift[:, None]) % (2 * np.pi)
    # Single precision makes the cosines several times faster, and is ample once whole turns are out.
    angle = carried.astype(np.float32).take(links.epoch, axis=1)
    angle += np.matmul(2 * np.pi * _EDDY_HEIGHT * waves, links.local[:2] / links.local[2], dtype=np.float32)
    amplitude = _EDDY_SIZES ** (1 / 3)
    return amplitude.astype(np.float32) @ np.cos(angle) * np.sqrt(2) / np.linalg.norm(amplitude)


def ionosphere(station: Station, links: Links) -> np.ndarray:
    """The code delay on E1 (m) from a thin shell with a daytime bulge and a travelling wave."""
    sine = links.local[2]
    slant = np.sqrt(_IONOSPHERE_RADIUS**2 - 1 + sine**2)
    x, y, z = (station.axes[2][:, None] + (slant - sine) * links.direction) / _IONOSPHERE_RADIUS
    # The bulge is two hours behind the Sun.
    bulge = 2 * np.pi * (14 / 24 - links.time / DAY % 1)
    daylight = (1 + x * np.cos(bulge) + y * np.sin(bulge)) / 2
    wave = 0.1 * np.sin(2 * np.pi * (25 * z + 10 * x + links.time / 1500 % 1))
    electrons = 1e16 * (4 + 30 * daylight**2 * (1 - 0.6 * z**2) + wave)
    return 40.308 * electrons / FREQUENCIES[0] ** 2 * _IONOSPHERE_RADIUS / slant
