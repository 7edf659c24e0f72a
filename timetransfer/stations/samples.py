"""From a station's observation Dataset to samples of two codes and two phases."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.errors import TransferError
from timetransfer.robust import median
from timetransfer.signals import Band, SignalPair
from timetransfer.table import Table

NEARLY_AS_MANY = 0.8  # a preferred signal is passed over if it has less than this share of another's values
FEWEST_FOR_A_BIAS, LARGEST_BIAS = 20, 2.0  # values, and m
LOST_LOCK, HALF_CYCLE = 1, 2


@dataclass(frozen=True)
class Samples(Table):
    """A row for each satellite and epoch with all four observables, ordered by satellite, then time."""

    satellite: NDArray
    epoch: NDArray  # counts the file's epochs
    second: NDArray
    code: NDArray  # (row, band) in m
    phase: NDArray  # (row, band) in m
    lost_lock: NDArray
    whole_cycles: NDArray  # the ambiguity is an integer, with the same offset as the station's others


@dataclass(frozen=True)
class Codes:
    """Which code of a band each satellite's samples hold, under its RINEX 3 name."""

    used: list[str]
    against_reference: dict[str, NDArray]  # other codes less the reference code, by satellite, in m


def extract(
    observations: xr.Dataset,
    epochs: NDArray,
    seconds: NDArray,
    names: list[str],
    pair: SignalPair,
    preference: str,
) -> tuple[Samples, list[Codes]]:
    """The samples of the satellites `names` at the Dataset's `epochs`, which are at `seconds`."""
    columns = observations.get_index("sv").get_indexer(names)

    def read(name: str) -> NDArray:
        return observations.variables[name].transpose("time", "sv").values.take(epochs, axis=0).T[columns]

    def present(wanted: list[str]) -> dict[str, NDArray]:
        found = {name: read(name) for name in wanted if name in observations}
        found = {
            name: np.where(np.isfinite(values) & (values != 0), values, np.nan)
            for name, values in found.items()
        }
        return {name: values for name, values in found.items() if not np.isnan(values).all()}

    codes, phases, choices = [], [], []
    flags = np.zeros((len(names), len(epochs)), np.uint8)
    for band in pair.bands:
        band_codes, band_phases = present(band.codes(preference)), present(band.phases(preference))
        _require(band_codes, band_phases, band, pair)
        code, choice = _one_code(band_codes, band)
        main, used = _choose(band_phases)
        for name in set(used):
            if f"{name}lli" in observations:
                flags[used == name] |= np.nan_to_num(read(f"{name}lli")[used == name]).astype(np.uint8)
        flags[used != main] |= HALF_CYCLE  # tracking modes may be a quarter of a cycle apart
        codes.append(code)
        phases.append(band.wavelength * np.array([band_phases[name][row] for row, name in enumerate(used)]))
        choices.append(choice)

    satellite, epoch = np.nonzero(np.isfinite(sum(codes) + sum(phases)))
    # A flag counts also when its own epoch is incomplete.
    losses = np.cumsum(flags & LOST_LOCK, axis=1)[satellite, epoch]
    samples = Samples(
        satellite=satellite,
        epoch=epoch,
        second=seconds[epoch],
        code=np.stack([code[satellite, epoch] for code in codes], axis=1),
        phase=np.stack([phase[satellite, epoch] for phase in phases], axis=1),
        lost_lock=losses != np.roll(losses, 1),
        whole_cycles=flags[satellite, epoch] & HALF_CYCLE == 0,
    )
    return samples, choices


def _require(codes: dict[str, NDArray], phases: dict[str, NDArray], band: Band, pair: SignalPair) -> None:
    missing = [kind for kind, found in (("code", codes), ("phase", phases)) if not found]
    if missing:
        which = 0 if band is pair.first else 1
        raise TransferError(
            f"no {pair.system_name} {' or '.join(missing)} on the {('first', 'second')[which]} frequency, "
            f"{pair.name.split('/')[which]}: time transfer needs code and phase on both of {pair.name}"
        )


def _choose(candidates: dict[str, NDArray]) -> tuple[str, NDArray]:
    """The station's main signal, and each satellite's: the main one unless that is largely missing.

    The choice holds for the day, because a change of signal would step the bias.
    """
    names = np.array(list(candidates))
    counts = np.array([np.isfinite(values).sum(axis=1) for values in candidates.values()])
    main = np.argmax(counts.sum(axis=1) >= NEARLY_AS_MANY * counts.sum(axis=1).max())
    enough = counts >= NEARLY_AS_MANY / 2 * counts.max(axis=0)
    return names[main], names[np.where(enough[main], main, np.argmax(enough, axis=0))]


def _bias(difference: NDArray) -> NDArray:
    """Each satellite's median difference of two codes, if it rests on enough values and is plausible."""
    bias = np.where(np.isfinite(difference).sum(axis=1) >= FEWEST_FOR_A_BIAS, median(difference), np.nan)
    return np.where(np.abs(bias - median(bias)) < LARGEST_BIAS, bias, np.nan)


def _one_code(candidates: dict[str, NDArray], band: Band) -> tuple[NDArray, Codes]:
    main, used = _choose(candidates)
    code = candidates[main].copy()
    for name in set(used) - {main}:
        receiver_bias = median(median(candidates[name] - candidates[main]))
        code[used == name] = candidates[name][used == name] - np.nan_to_num(receiver_bias)
    modern = {band.rinex2_codes.get(name, name): values for name, values in candidates.items()}
    reference = modern.pop(band.reference_code, None)
    apart = {} if reference is None else {name: _bias(values - reference) for name, values in modern.items()}
    # Some converters fill a missing code with a copy of another.
    measured = {name: values for name, values in apart.items() if np.nan_to_num(values).any()}
    return code, Codes([band.rinex2_codes.get(name, str(name)) for name in used], measured)
