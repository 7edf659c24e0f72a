"""The satellites of a day: one continuous orbit each, with attitude, antenna and a rough clock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.constants import seconds_since, time_after, time_label
from timetransfer.errors import TransferError
from timetransfer.models.antennas import Calibration, satellite_calibrations
from timetransfer.models.attitude import attitude
from timetransfer.models.celestial import Sky
from timetransfer.notes import Notes
from timetransfer.orbits.quality import radial_sigma
from timetransfer.orbits.selection import NO_SET, choose, of_one_centre, tolerance
from timetransfer.orbits.sets import CELL, Cells, Kind, OrbitSet
from timetransfer.orbits.track import FEWEST_NODES, REACH
from timetransfer.robust import robust_line
from timetransfer.settings import TransferSettings
from timetransfer.signals import SignalPair
from timetransfer.vectors import dot, norm, unit

LOOK_BACK = 7200.0  # so that a yaw manoeuvre under way at the first epoch is seen from its start


@dataclass(frozen=True)
class Constellation:
    """The satellites at a solution's epochs. Arrays are (epoch, satellite, …), NaN without an orbit."""

    names: list[str]
    position: NDArray  # of the centre of mass, Earth-fixed
    velocity: NDArray  # inertial, along the Earth-fixed axes
    antenna: NDArray  # the phase centre's position
    body_x: NDArray
    body_y: NDArray
    yaw_doubt: NDArray  # how far the antenna may be from where it is taken to be, in m
    stretch: NDArray  # rises wherever the orbit is not continuous
    radial_sigma: NDArray  # of the orbit, in m
    rough_clock: NDArray  # a straight line through the orbit files' clocks, in s
    patterns: NDArray  # (satellite, azimuth, nadir angle)
    calibrated: NDArray  # (satellite)

    def leverage(self, epochs: NDArray) -> NDArray:
        """(epoch, satellite, along across, axis): times a station's position, what a metre of orbit error
        takes off its range. It is 0 outside the mask `epochs`."""
        position, result = self.position[epochs], np.zeros((*self.position.shape[:2], 2, 3), np.float32)
        result[epochs] = (
            _orbit_axes(position, self.velocity[epochs])[..., 1:, :] / norm(position)[..., None, None]
        )
        return result


def constellation(
    orbits: Sequence[xr.Dataset],
    antennas: Sequence[xr.Dataset],
    pair: SignalPair,
    origin: np.datetime64,
    seconds: NDArray,
    settings: TransferSettings,
    notes: Notes,
) -> Constellation:
    """The satellites at `seconds` after `origin`, from the best orbit sets that pass their checks."""
    sets = _sets_for(orbits, pair, origin, seconds, settings, notes)
    names = sets[0].cells.satellites
    found = satellite_calibrations(antennas, names, time_after(origin, seconds.mean()), pair)
    calibrations = [found.get(name) or Calibration.none() for name in names]
    offsets = np.array([calibration.offset for calibration in calibrations])
    for one in sets:
        one.fit(offsets[:, 2], notes)
    choice = choose(sets, settings, notes)
    _report(sets, choice, seconds, pair, notes)

    lead_in = seconds[0] + np.arange(-LOOK_BACK, 0, CELL)
    epochs = np.concatenate([lead_in, seconds])
    position, velocity, stretch, doubt = _continuous(sets, choice, epochs, settings)
    sun = Sky.at(origin, epochs).sun
    poses = [
        attitude(name, calibration.type, position[:, number], velocity[:, number], sun)
        for number, (name, calibration) in enumerate(zip(names, calibrations, strict=True))
    ]
    wanted = slice(len(lead_in), None)
    x, y, z, unsure = (
        np.stack([getattr(pose, part)[wanted] for pose in poses], axis=1)
        for part in ("x", "y", "z", "unsure")
    )
    return Constellation(
        names=names,
        position=position[wanted],
        velocity=velocity[wanted],
        antenna=position[wanted] + x * offsets[:, :1] + y * offsets[:, 1:2] + z * offsets[:, 2:],
        body_x=x,
        body_y=y,
        yaw_doubt=unsure * np.hypot(offsets[:, 0], offsets[:, 1]),
        stretch=stretch[wanted],
        radial_sigma=doubt[wanted],
        rough_clock=_rough_clocks(sets, seconds),
        patterns=np.array([calibration.pattern for calibration in calibrations]),
        calibrated=np.array([name in found for name in names]),
    )


def _sets_for(
    orbits: Sequence[xr.Dataset],
    pair: SignalPair,
    origin: np.datetime64,
    seconds: NDArray,
    settings: TransferSettings,
    notes: Notes,
) -> list[OrbitSet]:
    first = (seconds[0] - max(settings.orbit_handover, LOOK_BACK)) // CELL - 1
    starts = CELL * np.arange(first, seconds[-1] // CELL + 1)

    def members(one: xr.Dataset) -> set[str]:
        held = one["sv"].values[one["position"].notnull().any(["time", "axis"]).values]
        return {sv for sv in held.tolist() if sv.startswith(pair.system) and sv not in settings.exclude}

    def reaches(one: xr.Dataset) -> bool:
        nodes = seconds_since(origin, one["time"].values)
        return len(nodes) >= FEWEST_NODES and nodes[0] - REACH < starts[-1] and nodes[-1] + REACH > starts[0]

    near = [one for one in orbits if reaches(one) and members(one)]
    if not near:
        raise _no_orbits(pair, origin, seconds)
    cells = Cells(origin, starts, sorted(set().union(*map(members, near))))
    return of_one_centre([OrbitSet(one, cells) for one in near], notes)


def _no_orbits(pair: SignalPair, origin: np.datetime64, seconds: NDArray) -> TransferError:
    span = f"{time_label(origin, seconds[0])} to {time_label(origin, seconds[-1])}"
    return TransferError(f"no {pair.system_name} orbits cover {span}")


def _report(sets: list[OrbitSet], choice: NDArray, seconds: NDArray, pair: SignalPair, notes: Notes) -> None:
    cells = sets[0].cells
    wanted = (cells.starts + CELL > seconds[0]) & (cells.starts < max(seconds[-1], seconds[0] + 1))
    used = [one for number, one in enumerate(sets) if ((choice == number) & one.inside)[wanted].any()]
    if not used:
        raise _no_orbits(pair, cells.origin, seconds)
    for one in used:
        kind = one.kind.name.lower().replace("_", "-")
        notes.add("orbits used", kind if one.kind is Kind.BROADCAST else f"{one.agency} {kind}".strip())
    flagged = np.any([one.manoeuvre[wanted] for one in sets], axis=(0, 1))
    notes.about(
        [cells.satellites[number] for number in np.flatnonzero(flagged)], "left out during a manoeuvre"
    )


def _continuous(
    sets: list[OrbitSet], choice: NDArray, seconds: NDArray, settings: TransferSettings
) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """Position, velocity, stretch and radial sigma, with the step at each change of track faded out.

    A radial step would go straight into the satellite's clock. A step too large to fade is left, with a gap.
    """
    starts = sets[0].cells.starts
    cell = _cell_of(sets, seconds)
    position, velocity = _evaluate(sets, choice[cell], cell, seconds)
    # At each boundary between cells: where the track of the cell before leads, and where the next begins.
    boundary = np.arange(1, len(starts))
    old, _ = _evaluate(sets, choice[:-1], boundary - 1, starts[1:])
    new, new_velocity = _evaluate(sets, choice[1:], boundary, starts[1:])
    broken = choice == NO_SET
    radial_steps, faded = dot(old - new, unit(new)), np.zeros(position.shape[:2])
    for before, satellite in zip(*np.nonzero(norm(old - new) > 1e-6), strict=True):
        step = old[before, satellite] - new[before, satellite]
        if norm(step) > tolerance(
            settings, *(sets[number] for number in choice[before : before + 2, satellite])
        ):
            broken[before + 1, satellite], radial_steps[before, satellite] = True, np.nan
            continue
        age = seconds - starts[before + 1]
        fading = (age >= 0) & (age < settings.orbit_handover)
        components = _orbit_axes(new[before, satellite], new_velocity[before, satellite]) @ step
        share = np.cos(np.pi / 2 * age[fading] / settings.orbit_handover) ** 2
        axes = _orbit_axes(position[fading, satellite], velocity[fading, satellite])
        position[fading, satellite] += share[:, None] * (components @ axes)
        faded[fading, satellite] += share * components[0]
    position[broken[cell]] = np.nan
    doubt = np.maximum(radial_sigma(sets, choice, radial_steps)[cell], np.abs(faded))
    return position, velocity, np.cumsum(broken, axis=0)[cell], doubt


def _cell_of(sets: list[OrbitSet], seconds: NDArray) -> NDArray:
    return np.searchsorted(sets[0].cells.starts, seconds, side="right") - 1


def _evaluate(
    sets: list[OrbitSet], choice: NDArray, cell: NDArray, seconds: NDArray
) -> tuple[NDArray, NDArray]:
    """Position and velocity at each epoch, from the tracks that the chosen sets have in the given cells."""
    position, velocity = np.full((2, *choice.shape, 3), np.nan)
    for set_number, one in enumerate(sets):
        for track_number, (track, members) in enumerate(one.tracks):
            used = (choice[:, members] == set_number) & (one.track[np.ix_(cell, members)] == track_number)
            epochs = np.flatnonzero(used.any(axis=1))
            rows, columns = np.nonzero(used[epochs])
            for result, values in zip((position, velocity), track.at(seconds[epochs]), strict=True):
                result[epochs[rows], members[columns]] = values[rows, columns]
    return position, velocity


def _orbit_axes(position: NDArray, velocity: NDArray) -> NDArray:
    """Rows: radial, along the track, across it."""
    radial, across = unit(position), unit(np.cross(position, velocity))
    return np.stack([radial, np.cross(across, radial), across], axis=-2)


def _rough_clocks(sets: list[OrbitSet], seconds: NDArray) -> NDArray:
    """Only a line is kept of the orbit files' clocks, so that they can date a signal but shape nothing."""
    nodes = np.concatenate([one.seconds for one in reversed(sets)])
    near = np.abs(nodes - np.clip(nodes, seconds[0], seconds[-1])) <= LOOK_BACK
    lines = []
    for values in np.concatenate([one.clocks() for one in reversed(sets)]).T:
        known = near & np.isfinite(values)
        distinct, best = np.unique(nodes[known], return_index=True)
        lines.append(robust_line(distinct, values[known][best]))
    offset, slope = np.transpose(lines)
    return offset + slope * seconds[:, None]
