"""The order of work in the network: screen, adjust, reweight, fix."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from timetransfer.errors import TransferError
from timetransfer.network.adjustment import Adjustment, adjust
from timetransfer.network.ambiguities import fix_ambiguities
from timetransfer.network.screening import (
    HOPELESS_ORBIT,
    split_at_slips,
    step_noise,
    usable_arcs,
    wild,
    without_bad_code,
)
from timetransfer.network.unknowns import Network
from timetransfer.network.weights import Noise, fitted
from timetransfer.notes import Notes
from timetransfer.signals import SignalPair
from timetransfer.stations.links import Links

MOST_ROUNDS = 5
FEW_OUTLIERS = 0.002
STRAINED = 4.0  # sigmas between an estimate and its prior


@dataclass(frozen=True)
class Estimation:
    links: Links  # of all epochs, screened
    noise: Noise
    adjustment: Adjustment
    fixed_share: float  # of the independent ambiguity combinations


def estimate(
    links: Links, network: Network, pair: SignalPair, stations: list[str], satellites: list[str], notes: Notes
) -> Estimation:
    links = _usable(links, network)
    stepping = step_noise(links, network)
    hopeless = stepping.satellite > HOPELESS_ORBIT
    links = _usable(links.keep(~hopeless[links.satellite]), network) if hopeless.any() else links
    links = _usable(split_at_slips(links, network, stepping), network)
    links, spoilt = without_bad_code(links, network)
    notes.about(
        [stations[number] for number in spoilt], "arcs left out whose code disagrees with other stations'"
    )
    links = _usable(links, network)

    noise = stepping
    adjustment = adjust(links, network, noise)
    for rounds in range(MOST_ROUNDS):
        before, noise = noise, _reweighted(noise, adjustment, network)
        bad = wild(adjustment.links, adjustment.clock_part(), 1 / noise.variance(adjustment.links), network)
        hopeless |= noise.satellite > HOPELESS_ORBIT
        doomed = hopeless[adjustment.links.satellite]
        if rounds and _alike(before, noise) and bad.mean() < FEW_OUTLIERS and not doomed.any():
            break
        bad |= doomed
        if bad.any():
            links, noise = _without(np.flatnonzero(network.adjusted(links))[bad], links, noise, network)
        adjustment = adjust(links, network, noise)

    unfit = [satellites[number] for number in np.flatnonzero(hopeless)]
    notes.about(unfit, "left out, because the observations do not fit the orbit")

    fixed_share = 0.0
    if network.settings.fix_ambiguities:
        fixed, fixed_share = fix_ambiguities(adjustment, network, noise, pair)
        if fixed is not None:
            adjustment = adjust(links, network, noise, fixed)
            noise = fitted(noise, adjustment.links, adjustment.clock_part(), network, most_rounds=1)
    return Estimation(links, noise, adjustment, fixed_share)


def _usable(links: Links, network: Network) -> Links:
    links = usable_arcs(links, network)
    if len(links) == 0:
        raise TransferError("no arc of continuous phase is left after the screening")
    return links


def _without(rows: NDArray, links: Links, noise: Noise, network: Network) -> tuple[Links, Noise]:
    """With these rows' phases struck out, and any arc that is then left with none."""
    phase = links.phase.copy()
    phase[rows] = np.nan
    links = replace(links, phase=phase)
    alive = np.bincount(links.arc, network.adjusted(links)) > 0
    return links.keep(alive[links.arc]), noise.of(np.arange(network.shape.stations), alive)


def _reweighted(noise: Noise, adjustment: Adjustment, network: Network) -> Noise:
    """With the noise that the residuals show, and less trust in the priors that the phases contradict."""
    noise = fitted(noise, adjustment.links, adjustment.clock_part(), network, most_rounds=2)
    strain = (np.abs(adjustment.values[adjustment.unknowns.shift]) / network.position_sigma).max(axis=1)
    doubt = np.where(strain > STRAINED * noise.position_doubt, 10 * strain, noise.position_doubt)
    return replace(noise, position_doubt=doubt, level_errors=adjustment.values[adjustment.unknowns.ambiguity])


def _alike(one: Noise, other: Noise) -> bool:
    ratios = [
        (one.station / other.station).ravel(),
        one.satellite / other.satellite,
        one.position_doubt / other.position_doubt,
    ]
    return bool(np.abs(np.log(np.concatenate(ratios))).max() < np.log(2))
