"""Write ocean loading coefficients in the BLQ format."""

from pathlib import Path

import numpy as np
import xarray as xr


def write_loading(loading: xr.Dataset, path: Path, description: str) -> None:
    lines = [
        "$$ Ocean loading displacement",
        f"$$ {description}",
        f"$$ COLUMN ORDER: {' '.join(loading.tide.values)}",
        "$$ ROW ORDER: amplitudes (m) up, west, south; then their phase lags (degrees)",
        "$$ END HEADER",
    ]
    stations = zip(loading.station.values, loading.amplitude.values, loading.phase.values, strict=True)
    for station, amplitudes, phases in stations:
        lines += ["$$", f"  {station}"]
        lines += [" " + "".join(f"{value:7.5f}".replace("0.", " .") for value in row) for row in amplitudes]
        lines += [" " + "".join(f"{value:7.1f}" for value in row) for row in np.degrees(phases)]
    path.write_text("\n".join([*lines, "$$ END TABLE"]) + "\n", "ascii", "replace", newline="\n")
