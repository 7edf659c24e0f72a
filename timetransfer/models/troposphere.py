"""The neutral atmosphere: zenith delays from a climate, Niell's mapping functions, and gradients."""

import numpy as np
from numpy.typing import NDArray

from timetransfer.models.geodesy import Place

LATITUDES = np.radians([15, 30, 45, 60, 75])
COLDEST_DAY = 28  # of the year, in the north

# Niell (1996): rows a, b, c.
DRY_MEAN = 1e-3 * np.array(
    [
        [1.2769934, 1.2683230, 1.2465397, 1.2196049, 1.2045996],
        [2.9153695, 2.9152299, 2.9288445, 2.9022565, 2.9024912],
        [62.610505, 62.837393, 63.721774, 63.824265, 64.258455],
    ]
)
DRY_AMPLITUDE = 1e-5 * np.array(
    [
        [0, 1.2709626, 2.6523662, 3.4000452, 4.1202191],
        [0, 2.1414979, 3.0160779, 7.2562722, 11.723375],
        [0, 9.0128400, 4.3497037, 84.795348, 170.37206],
    ]
)
DRY_PER_KILOMETRE = (2.53e-5, 5.49e-3, 1.14e-3)
WET = np.array(
    [
        [5.8021897e-4, 5.6794847e-4, 5.8118019e-4, 5.9727542e-4, 6.1641693e-4],
        [1.4275268e-3, 1.5138625e-3, 1.4572752e-3, 1.5007428e-3, 1.7599082e-3],
        [4.3472961e-2, 4.6729510e-2, 4.3908931e-2, 4.4626982e-2, 5.4736038e-2],
    ]
)

# The UNB3 climate at sea level (RTCA DO-229): rows pressure (hPa), temperature (K), vapour pressure (hPa),
# lapse rate of the temperature (K/m) and of the vapour.
CLIMATE_MEAN = np.array(
    [
        [1013.25, 1017.25, 1015.75, 1011.75, 1013.00],
        [299.65, 294.15, 283.15, 272.15, 263.65],
        [26.31, 21.79, 11.66, 6.78, 4.11],
        [6.30e-3, 6.05e-3, 5.58e-3, 5.39e-3, 4.53e-3],
        [2.77, 3.15, 2.57, 1.81, 1.55],
    ]
)
CLIMATE_AMPLITUDE = np.array(
    [
        [0, -3.75, -2.25, -1.75, -0.50],
        [0, 7.0, 11.0, 15.0, 14.5],
        [0, 8.85, 7.24, 5.36, 3.39],
        [0, 0.25e-3, 0.32e-3, 0.81e-3, 0.62e-3],
        [0, 0.33, 0.46, 0.74, 0.30],
    ]
)
GAS_CONSTANT = 287.054  # of dry air, J/(kg K)
GRAVITY, COLUMN_GRAVITY = 9.80665, 9.784
WET_REFRACTIVITY = 0.382  # K²/hPa


def zenith_delays(place: Place, day_of_year: float) -> tuple[float, float]:
    """The hydrostatic (Saastamoinen) and wet zenith delay in m that the climate leads one to expect."""
    pressure, temperature, vapour, lapse, vapour_lapse = _seasonal(
        CLIMATE_MEAN, CLIMATE_AMPLITUDE, place, day_of_year
    )
    cooling = 1 - lapse * place.height / temperature
    exponent = GRAVITY / (GAS_CONSTANT * lapse)
    gravity_factor = 1 - 0.00266 * np.cos(2 * place.latitude) - 0.28e-6 * place.height
    dry = 0.0022768 * pressure * cooling**exponent / gravity_factor
    column = GAS_CONSTANT / (COLUMN_GRAVITY * (vapour_lapse + 1) - lapse * GAS_CONSTANT)
    wet = WET_REFRACTIVITY * column * vapour / temperature * cooling ** ((vapour_lapse + 1) * exponent - 1)
    return dry, wet


def dry_mapping(place: Place, day_of_year: float, sin_elevation: NDArray) -> NDArray:
    at_sea_level = _fraction(sin_elevation, *_seasonal(DRY_MEAN, DRY_AMPLITUDE, place, day_of_year))
    per_kilometre = 1 / sin_elevation - _fraction(sin_elevation, *DRY_PER_KILOMETRE)
    return at_sea_level + per_kilometre * place.height / 1000


def wet_mapping(place: Place, sin_elevation: NDArray) -> NDArray:
    return _fraction(sin_elevation, *_at_latitude(WET, place))


def gradient_mapping(direction: NDArray) -> NDArray:
    """Delay for unit gradients to the east and north (Chen and Herring 1997), given east, north, up."""
    sin_elevation = direction[:, 2]
    cos_elevation = np.sqrt(np.maximum(1 - sin_elevation**2, 0))
    return direction[:, :2] / (sin_elevation**2 + 0.0032 * cos_elevation)[:, None]


def _fraction(sin_elevation: NDArray, a: float, b: float, c: float) -> NDArray:
    return (1 + a / (1 + b / (1 + c))) / (sin_elevation + a / (sin_elevation + b / (sin_elevation + c)))


def _at_latitude(table: NDArray, place: Place) -> NDArray:
    return np.array([np.interp(abs(place.latitude), LATITUDES, row) for row in table])


def _seasonal(mean: NDArray, amplitude: NDArray, place: Place, day_of_year: float) -> NDArray:
    winter = np.cos(2 * np.pi * (day_of_year - COLDEST_DAY) / 365.25) * (1 if place.latitude >= 0 else -1)
    return _at_latitude(mean - amplitude * winter, place)
