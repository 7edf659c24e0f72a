"""From screened stations to the links and prior knowledge that the network adjusts."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from timetransfer.errors import TransferError
from timetransfer.models.geodesy import Place
from timetransfer.notes import Notes
from timetransfer.stations.dating import MILLISECOND, dated
from timetransfer.stations.links import LinkModel, Links
from timetransfer.stations.location import locate
from timetransfer.stations.site import Site, is_on_earth
from timetransfer.stations.survey import Survey
from timetransfer.stations.tracking import Records, Tracking
from timetransfer.vectors import norm

FAR_OFF = 100.0  # m: up to here the survey copes with a wrong position by itself
LINEAR_SHIFT = 0.3  # m: a station that moves farther is modelled again
MOST_MOVES = 4
DISAGREEMENT = 5.0  # sigmas
NEARLY_WHOLE = 0.1  # ms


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
    clock_jumps: int = 0
    untagged_offset: bool = False  # the observations hold a clock offset that the time tags do not
    misplaced_by: float = 0.0  # the stated position, if it had to be given up, in m


def first_model(
    tracking: Tracking, site: Site, corrections: NDArray, model: LinkModel, notes: Notes
) -> Station:
    """The station at its stated position, unless the code puts it far from there."""
    records = _with_orbits(tracking, corrections, model, notes)
    position, sigma = site.position, site.sigma
    found = locate(records, model.satellites, model.grid, position)
    if found is None and position is not None:
        found = locate(records, model.satellites, model.grid, None)
    if found is not None:
        by_code, code_sigma = found
        if position is None or norm(by_code - position) > FAR_OFF + DISAGREEMENT * code_sigma:
            position, sigma = by_code, np.full(3, FAR_OFF + code_sigma)
    if position is None:
        raise TransferError("it has no position, and its observations give none")
    place = Place.at(position + tracking.antenna_delta @ Place.at(position).axes)
    return Station(tracking.station, records, site, place, _links(records, site, place, model), sigma)


def surveyed(station: Station, clocks: NDArray, model: LinkModel, step: float, wet_noise: float) -> Station:
    """The station dated, and with the position and wet delay that its own phases give."""
    place, links, sigma = station.place, station.links, station.position_sigma
    for attempts_left in reversed(range(MOST_MOVES)):
        as_tagged = links
        links, jumps = dated(links, clocks)
        survey = Survey(links, model.grid, step, wet_noise)
        if (excess := _overdating(survey, links, as_tagged.model - links.model)) is not None:
            links = replace(links, model=links.model + excess)
            survey = Survey(links, model.grid, step, wet_noise)
        free = survey.estimate()
        if (np.abs(free.shift) > DISAGREEMENT * np.hypot(free.shift_sigma, sigma)).any():
            sigma = np.full(3, FAR_OFF + norm(free.shift))
        estimate = survey.estimate(sigma)
        moved = Place.at(place.position + estimate.shift @ place.axes)
        if norm(estimate.shift) < LINEAR_SHIFT or not attempts_left:
            break
        if not is_on_earth(moved.position):
            raise TransferError("its phases fit no fixed place on the Earth")
        place, links = moved, _links(station.records, station.site, moved, model)
    explained = links.wet_mapping * estimate.wet_delay[links.epoch] - links.direction @ estimate.shift
    stated = station.site.position
    return replace(
        station,
        place=moved,
        links=replace(links, model=links.model + explained),
        position_sigma=estimate.shift_sigma,
        wet_sigma=estimate.wet_sigma,
        clock_jumps=jumps,
        untagged_offset=excess is not None,
        misplaced_by=0.0
        if stated is None or sigma is station.site.sigma
        else float(norm(moved.position - stated)),
    )


def note_repairs(station: Station, notes: Notes) -> None:
    if station.clock_jumps:
        remark = "receiver clock jumps of whole milliseconds, which the station's clock shows"
        notes.add(remark, f"{station.name} ({station.clock_jumps})")
    if station.untagged_offset:
        notes.add("code and phase hold a clock offset that the time tags do not", station.name)
    if station.misplaced_by:
        remark = f"the {station.site.source} position is wrong, so it is estimated"
        notes.add(remark, f"{station.name} (by {station.misplaced_by:.1f} m)")


def _overdating(survey: Survey, links: Links, dating: NDArray) -> NDArray | None:
    """The part of what the dating took off the model that the phases want back, if any.

    Software may correct the time tags alone, or add whole milliseconds to the observations alone. Then all
    of the clock, or those milliseconds, did not move the sampling. Under half a millisecond it does not show.
    """
    rate = links.range_rate.astype(float)
    clock = np.nansum(dating * rate) / np.nansum(rate**2) / MILLISECOND
    whole = np.rint(clock) != 0 and abs(clock - np.rint(clock)) < NEARLY_WHOLE
    term = rate * MILLISECOND * np.rint(clock) if whole else dating
    share, sigma = survey.share_of(term)
    return term if min(share, 1) > max(3 * sigma, 0.5) else None


def _links(records: Records, site: Site, place: Place, model: LinkModel) -> Links:
    links = model.links(records, site, place)
    if not np.isfinite(links.misfit - links.level).any():
        raise TransferError("it sees no satellite that has an orbit above the elevation mask")
    return links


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
