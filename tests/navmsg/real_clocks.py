"""Real satellite clocks on the composite's timescale, and how well they are predicted."""

import numpy as np

from composite import combine
from pipeline.inputs import load_clocks

DAY = np.timedelta64(1, "D")
GALILEO_SETS = {
    "CODE, 2020-09, 5 days": "gal-2020-09-code-5d/COD*",
    "CNES/CLS, 2020-06, 2 days": "gal-2020-06-25-with-broadcast/GRG*SP3*",
    "Wuhan, 2020-01, 3 days": "gal-2020-01-wum-4d/*SP3*",
    "Wuhan, 2023-02, 3 days": "gal-2023-02-wum-3d/WUM*",
    "CODE, 2023-11, 3 days": "gal-2023-11-code-wum-3d/COD*",
    "Wuhan, 2023-11, 3 days": "gal-2023-11-code-wum-3d/WUM*",
}
GPS_SETS = {
    "IGS, 2010-01, 8 days": "gps-2010-01-igs-final-8d/igs*",
    "CODE, 2023-11, 3 days": "gal-2023-11-code-wum-3d/COD*",
}


def product(shared, pattern, system="E"):
    return load_clocks(sorted((shared / "clocks").glob(pattern)), system)


def on_composite(clocks):
    return combine(clocks)[["offset"]]


def line_errors(clocks):
    """The errors, about 100 minutes ahead, of unrounded straight lines through the day before."""
    offsets = clocks["offset"].values
    step = np.diff(clocks["time"].values).min()
    points, ahead = int(DAY / step), round(np.timedelta64(100, "m") / step)
    weights = np.array([1, ahead]) @ np.linalg.pinv(np.vander(np.arange(1 - points, 1), 2, increasing=True))
    predicted = np.stack([np.correlate(series, weights) for series in offsets.T], axis=1)
    return predicted[:-ahead] - offsets[points - 1 + ahead :]
