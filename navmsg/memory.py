"""What the generator remembers between pieces, and its form as a Dataset."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from navmsg.accuracy import FIRST_RATIO
from navmsg.bank import BANK, new_banks
from navmsg.settings import NavmsgError, NavmsgSettings
from navmsg.systems import SYSTEMS, revolution
from navmsg.tracking import HOUR, REFERENCE, TRACK, Trackers

STATE_VERSION = 1

# What is kept of a message until its error can be measured. `ratio` is that of `accuracy.calibrate`.
ISSUED = np.dtype([(name, "f8") for name in ("af0", "af1", "af2", "variance", "ratio")])


@dataclass
class Memory:
    """Times are seconds since the start of GPS time; satellites are in the order of `names`."""

    system: str = ""  # set by the first satellite that is measured
    names: list[str] = field(default_factory=list)
    next_slot: int = 0
    previous_epochs: np.ndarray = field(default_factory=lambda: np.full(2, np.nan))
    banks: np.ndarray = field(default_factory=lambda: np.zeros(0, BANK))
    tracks: np.ndarray = field(default_factory=lambda: np.zeros(0, TRACK))
    reference: np.ndarray = field(default_factory=lambda: np.zeros(1, REFERENCE))
    # Epochs that are still too new to be used.
    waiting_epochs: np.ndarray = field(default_factory=lambda: np.zeros(0))
    waiting_offsets: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    # The latest messages. The first row is older than any that is needed: it carries the ratio over.
    issued_slots: np.ndarray = field(default_factory=lambda: np.zeros(1))
    issued: np.ndarray = field(default_factory=lambda: np.zeros((1, 0), ISSUED))

    @property
    def trackers(self) -> Trackers:
        return Trackers(self.banks, self.tracks, self.reference)

    def blank_banks(self) -> np.ndarray:
        return new_banks(np.array([revolution(name) / HOUR for name in self.names]))

    def admit(self, names: list[str]) -> None:
        """Make room for new satellites, in the order of their names."""
        if set(names) <= set(self.names):
            return
        before, self.names = self.names, sorted({*self.names, *names})
        count, kept = len(self.names), [self.names.index(name) for name in before]
        never_issued = np.array((np.nan, np.nan, np.nan, np.nan, FIRST_RATIO), ISSUED)
        for name, widened in {
            "banks": self.blank_banks(),
            "tracks": np.zeros(count, TRACK),
            "waiting_offsets": np.full((len(self.waiting_epochs), count), np.nan),
            "issued": np.full((len(self.issued), count), never_issued),
        }.items():
            widened[..., kept] = getattr(self, name)
            setattr(self, name, widened)


_ARRAYS = ("previous_epochs", "waiting_epochs", "waiting_offsets", "issued_slots")
_STRUCTURES = {"banks": BANK, "tracks": TRACK, "reference": REFERENCE, "issued": ISSUED}
# Slots and waiting epochs mean something only under the same values of these.
_BINDING_SETTINGS = ("toc_interval", "age_of_data", "horizon")


def save(memory: Memory, settings: NavmsgSettings) -> xr.Dataset:
    """A copy of the memory that netCDF can hold."""
    arrays = {name: getattr(memory, name) for name in _ARRAYS}
    for name, dtype in _STRUCTURES.items():
        arrays |= {f"{name}_{part}": getattr(memory, name)[part] for part in dtype.names or ()}
    return xr.Dataset(
        {
            name: ([f"{name}_{axis}" for axis in range(values.ndim)], values.copy())
            for name, values in arrays.items()
        },
        attrs={
            "state_version": STATE_VERSION,
            "system": memory.system,
            "satellites": " ".join(memory.names),
            "next_slot": memory.next_slot,
            **{name: getattr(settings, name) for name in _BINDING_SETTINGS},
        },
    )


def restore(state: xr.Dataset, settings: NavmsgSettings) -> Memory:
    """The inverse of `save`."""
    _check(state, settings)
    memory = Memory(state.attrs["system"], state.attrs["satellites"].split(), int(state.attrs["next_slot"]))
    for name in _ARRAYS:
        setattr(memory, name, state[name].values.copy())
    for name, dtype in _STRUCTURES.items():
        parts = dtype.names or ()
        structure = np.zeros(state[f"{name}_{parts[0]}"].shape, dtype)
        for part in parts:
            structure[part] = state[f"{name}_{part}"].values
        setattr(memory, name, structure)
    return memory


def _check(state: xr.Dataset, settings: NavmsgSettings) -> None:
    if "next_slot" not in state.attrs or state.attrs.get("system") not in ("", *SYSTEMS):
        raise NavmsgError("this is not a saved state of the navigation message")
    if (version := state.attrs["state_version"]) > STATE_VERSION:
        raise NavmsgError(
            f"the saved state has format version {version}, and this papertime reads up to {STATE_VERSION}: "
            "upgrade papertime"
        )
    for name in _BINDING_SETTINGS:
        if state.attrs[name] != getattr(settings, name):
            raise NavmsgError(
                f"the state was saved with {name} = {state.attrs[name]:g}, and cannot go on with another"
            )
