"""From screened stations to the links and prior knowledge that the network adjusts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from timetransfer.errors import TransferError
from timetransfer.models.geodesy import Place
from timetransfer.notes import Notes
from timetransfer.settings import TransferSettings
from timetransfer.stations.dating import dated, with_missing_clocks
from timetransfer.stations.links import LinkModel, Links
from timetransfer.stations.location import locate
from timetransfer.stations.site import Site, is_on_earth
from timetransfer.stations.survey import Survey
from timetransfer.stations.tracking import Records, Tracking
from timetransfer.vectors import norm

FAR_OFF = 100.0  # m: up to here the survey copes with a wrong position by itself
LINEAR_SHIFT = 0.3  # m: a station that moves farther is modelled again
DISAGREEMENT = 5.0  # sigmas


@dataclass(frozen=True)
class Station:
    """A station with its links, and what is known of it before the network is adjusted."""

    name: str
    records: Records
    site: Site
    place: Place  # of the antenna's reference point
    links: Links
    position_sigma: NDArray
    wet_sigma: float = np.nan


def first_model(
    number: int, tracking: Tracking, site: Site, corrections: NDArray, model: LinkModel, notes: Notes
) -> Station:
    """The station at its stated position, unless the code puts it far from there."""
    records = _with_orbits(tracking, corrections, model, notes)
    position, sigma = site.position, site.sigma
    found = locate(records, model.satellites, model.grid, position)
    if position is not None and (found is None or not is_on_earth(found[0])):
        found = locate(records, model.satellites, model.grid, None)
    if (
        found is not None
        and is_on_earth(found[0])
        and (position is None or norm(found[0] - position) > FAR_OFF + DISAGREEMENT * found[1])
    ):
        position, sigma = found[0], np.full(3, FAR_OFF + found[1])
    if position is None:
        raise TransferError("it has no position, and its observations give none")
    place = Place.at(position + tracking.antenna_delta @ Place.at(position).axes)
    links = model.links(number, records, site, place)
    if not np.isfinite(links.misfit - links.level).any():
        raise TransferError("it sees no satellite that has an orbit above the elevation mask")
    return Station(tracking.station, records, site, place, links, sigma)


def rough_clocks(stations: Sequence[Station], model: LinkModel, notes: Notes) -> tuple[NDArray, float]:
    """Every satellite's rough clock, and how well they tell the system time (0 if the orbit files do)."""
    clocks, sigma = with_missing_clocks(
        model.satellites.rough_clock, [one.links for one in stations], model.grid
    )
    if sigma:
        notes.add(
            "the orbits have no clocks, so the signals are dated by the median of the receivers' clocks"
        )
    return clocks, sigma


def surveyed(
    station: Station, clocks: NDArray, model: LinkModel, step: float, settings: TransferSettings, notes: Notes
) -> Station:
    """The station dated, and with the position and wet delay that its own phases give."""
    place, links, sigma = station.place, station.links, station.position_sigma
    wrong = sigma is not station.site.sigma
    for attempts_left in reversed(range(4)):
        links, jumps = dated(links, clocks)
        survey = Survey(links, model.grid, step, settings.wet_delay_noise)
        free = survey.estimate()
        if (np.abs(free.shift) > DISAGREEMENT * np.hypot(free.shift_sigma, sigma)).any():
            sigma, wrong = np.full(3, FAR_OFF + norm(free.shift)), True
        estimate = survey.estimate(sigma)
        if norm(estimate.shift) < LINEAR_SHIFT or not attempts_left:
            break
        place = Place.at(place.position + estimate.shift @ place.axes)
        links = model.links(links.station[0], station.records, station.site, place)
    if jumps:
        notes.add(
            "receiver clock jumps of whole milliseconds, which the station's clock shows",
            f"{station.name} ({jumps})",
        )
    if wrong and station.site.position is not None:
        off = norm(place.position + estimate.shift @ place.axes - station.site.position)
        notes.add(
            f"the {station.site.source} position is wrong, so it is estimated",
            f"{station.name} (by {off:.1f} m)",
        )
    better = (
        links.model - links.direction @ estimate.shift + links.wet_mapping * estimate.wet_delay[links.epoch]
    )
    links = replace(links, model=better)
    return replace(
        station, place=place, links=links, position_sigma=estimate.shift_sigma, wet_sigma=estimate.wet_sigma
    )


def _with_orbits(tracking: Tracking, corrections: NDArray, model: LinkModel, notes: Notes) -> Records:
    """The records of satellites that have orbits, numbered as the constellation's and free of code biases."""
    records, names = tracking.records, model.satellites.names
    has_orbit = np.isin(tracking.satellites, names)
    seen = np.unique(records.satellite)
    notes.about(
        [tracking.satellites[row] for row in seen[~has_orbit[seen]]],
        "observed, but left out for lack of an orbit",
    )
    unbiased = replace(
        records,
        satellite=np.searchsorted(names, tracking.satellites)[records.satellite],
        level=records.level + model.pair.ionosphere_free(*corrections.T)[records.satellite],
        wide_lane=records.wide_lane + model.pair.narrow_lane_code(*corrections.T)[records.satellite],
    )
    return unbiased.take(has_orbit[records.satellite])
