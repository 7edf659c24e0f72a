"""Messages as the records that a satellite sends."""

import numpy as np
import xarray as xr

from navmsg.accuracy import broadcast_accuracy
from navmsg.prediction import COEFFICIENTS, Status
from navmsg.systems import ELEMENTS, GALILEO, to_seconds

# RINEX words for each kind of record: where it comes from and which pair its clock is of, and the health of a
# satellite that is not to be used (Galileo: working without guarantee; GPS: all signals bad).
_DATA_SOURCES = {"FNAV": 0b01_0000_0010, "INAV": 0b10_0000_0101, "LNAV": 0}
_FLAGGED_HEALTH = {"FNAV": 0b000_001_000, "INAV": 0b001_000_001, "LNAV": 0b111111}
_KINDS = {"E": ("FNAV", "INAV"), "G": ("LNAV",)}
# F/NAV is the slower signal. It matters: RTKLIB drops one of two records with the same issue and time.
_FNAV_DELAY = np.timedelta64(10, "s")
# What a group delay of zero costs a user of E1 alone, in m: the real ones are about 10 ns RMS.
_UNKNOWN_GROUP_DELAY = 3.0

_Columns = dict[str, np.ndarray]


def records(messages: xr.Dataset) -> xr.Dataset:
    """The broadcast records of the messages that have an ephemeris, by toc and satellite.

    A Galileo satellite has an F/NAV and an I/NAV record for each toc, a GPS satellite an LNAV record. One
    that is flagged gets a record too, or receivers would go on using its last: it has no accuracy
    prediction, a bad health and a polynomial of zero. The record after the end of its orbit is of that kind.
    """
    shared = _shared_columns(messages)
    letter = shared["sv"][0][0] if len(shared["sv"]) else "E"
    kinds = [_of_kind(shared, kind) for kind in _KINDS[letter]]
    return xr.Dataset(
        {name: ("record", np.stack([kind[name] for kind in kinds], axis=1).ravel()) for name in kinds[0]},
        attrs={name: messages.attrs[name] for name in ("reference", "signals") if name in messages.attrs}
        | ionosphere_of(messages),
    )


def ionosphere_of(dataset: xr.Dataset) -> dict[str, np.ndarray]:
    """The attributes that hold the coefficients of an ionosphere model."""
    return {name: value for name, value in dataset.attrs.items() if name.startswith("ionosphere_")}


def _shared_columns(messages: xr.Dataset) -> _Columns:
    names = (*COEFFICIENTS, *ELEMENTS, "sisa", "fit_interval", "bgd_e5a", "bgd_e5b", "tgd")
    absent = np.full(messages["status"].shape, np.nan)
    grids = {name: messages[name].values if name in messages else absent for name in names}
    row, column = np.nonzero(np.isfinite(grids["sqrt_a"]) & (messages["status"].values > Status.NO_DATA))
    columns = {name: grid[row, column] for name, grid in grids.items()}
    toc = messages["time"].values[row]
    columns["accuracy"] = np.where(np.isnan(columns["fit_interval"]), np.nan, columns.pop("sisa"))
    columns["iod"] = to_seconds(toc) // messages.attrs.get("toc_interval", 600) % 1024
    return columns | {
        "sv": messages["clock"].values.astype(str)[column],
        "toc": toc,
        "toe": toc,
        "transmission_time": toc,
    }


def _of_kind(shared: _Columns, kind: str) -> _Columns:
    flagged, count = np.isnan(shared["accuracy"]), len(shared["sv"])
    bgd_e5a, tgd = np.nan_to_num(shared["bgd_e5a"]), np.nan_to_num(shared["tgd"])
    # E5b is so near E5a that the one group delay stands in for the other to about half a nanosecond.
    bgd_e5b = np.where(np.isnan(shared["bgd_e5a"] + shared["bgd_e5b"]), bgd_e5a, shared["bgd_e5b"])
    columns = shared | {
        name: np.full(count, np.nan) for name in ("bgd_e5a", "bgd_e5b", "tgd", "iodc", "fit_interval")
    }
    if kind == "FNAV":
        columns |= {"bgd_e5a": bgd_e5a, "transmission_time": shared["toc"] + _FNAV_DELAY}
    elif kind == "INAV":
        # An E1 user gets the same clock from either message. A BGD step is four af0 steps: no new rounding.
        columns |= {"bgd_e5a": bgd_e5a, "bgd_e5b": bgd_e5b, "af0": shared["af0"] - bgd_e5a + bgd_e5b}
        widened = np.minimum(np.hypot(shared["accuracy"], _UNKNOWN_GROUP_DELAY), GALILEO.accuracies[-1])
        columns["accuracy"] = np.where(
            np.isnan(shared["bgd_e5a"]), broadcast_accuracy(widened, GALILEO), shared["accuracy"]
        )
    else:
        # GPS centres the fit interval on toe. A record first sent at toe is used in its second half only.
        fit_interval = 2 * shared["fit_interval"]
        columns |= {
            "tgd": tgd,
            "iodc": shared["iod"],
            "iod": shared["iod"] % 256,
            "fit_interval": fit_interval,
        }
    return columns | {
        **{name: np.where(flagged, 0.0, columns[name]) for name in COEFFICIENTS},
        "message": np.full(count, kind),
        "health": np.where(flagged, _FLAGGED_HEALTH[kind], 0),
        "data_sources": np.full(count, _DATA_SOURCES[kind] or np.nan),
    }
