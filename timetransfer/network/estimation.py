"""The order of work in the network: screen, adjust, reweight, fix."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from timetransfer.errors import TransferError
from timetransfer.network.adjustment import Adjustment, adjust
from timetransfer.network.ambiguities import fix_ambiguities
from timetransfer.network.orbit_errors import LEAST_ERROR, orbit_errors
from timetransfer.network.screening import (
    split_at_slips,
    step_noise,
    usable_arcs,
    wild,
    without_bad_code,
)
from timetransfer.network.unknowns import Network
from timetransfer.network.weights import Noise, code_bias, fitted
from timetransfer.signals import SignalPair
from timetransfer.stations.links import Links

MOST_ROUNDS = 5
FEW_OUTLIERS = 0.002
FEWEST_COUNTED = 6
STRAINED = 4.0  # sigmas between an estimate and its prior


@dataclass(frozen=True)
class Estimation:
    links: Links  # of all epochs, screened
    noise: Noise
    adjustment: Adjustment
    fixed_share: float  # of the independent ambiguity combinations
    bad_code: NDArray  # the stations that have lost arcs to their code


def estimate(links: Links, network: Network, pair: SignalPair) -> Estimation:
    links, noise = _without_the_hopeless(_usable(links, network), network)
    links = _usable(split_at_slips(links, network, noise), network)
    links, bad_code = without_bad_code(links, network)
    links, noise, adjustment = _robustly_adjusted(_usable(links, network), noise, network)
    fixed, share = None, 0.0
    if network.settings.fix_ambiguities:
        fixed, share = fix_ambiguities(adjustment, network, noise, pair)
    if fixed is not None:
        del adjustment  # its factor is the largest thing in memory
        adjustment = adjust(links, network, noise, fixed)
        noise = _refitted(noise, adjustment, network, 1)
    return Estimation(links, noise, adjustment, share, bad_code)


def _without_the_hopeless(links: Links, network: Network) -> tuple[Links, Noise]:
    """Broken stations go first, because they make the satellites look bad that few others see. What goes has
    distorted the others' noise, which is learnt afresh."""
    usual = Noise.usual(network)
    noise = step_noise(links, network, usual)
    if (broken := noise.hopeless_stations).any():
        links = _usable(links.keep(~broken[links.station]), network)
        usual = replace(usual, station=np.where(broken[:, None], noise.station, usual.station))
        noise = step_noise(links, network, usual)
    if (unfit := noise.hopeless_satellites).any():
        links = _usable(links.keep(~unfit[links.satellite]), network)
        noise = step_noise(links, network, replace(usual, satellite=np.where(unfit, noise.satellite, 1.0)))
    return links, noise


def _robustly_adjusted(links: Links, noise: Noise, network: Network) -> tuple[Links, Noise, Adjustment]:
    """Adjusts, reweights and takes outliers out in turn, until that changes little."""
    adjustment = adjust(links, network, noise)
    for rounds in range(MOST_ROUNDS):
        adjusted = adjustment.links
        before, noise = noise, _reweighted(noise, adjustment, network)
        bad = wild(network.epochs(adjusted, noise.variance(adjusted)), adjustment.clock_part())
        hopeless = _hopeless(adjusted, noise)
        if rounds and _alike(before, noise) and bad.mean() < FEW_OUTLIERS and not hopeless.any():
            break
        if (bad | hopeless).any() and not (bad | hopeless).all():
            links, noise = _without(
                np.flatnonzero(network.adjusted(links))[bad | hopeless], links, noise, network
            )
        del adjustment, adjusted
        adjustment = adjust(links, network, noise)
    return links, noise, adjustment


def _hopeless(links: Links, noise: Noise) -> NDArray:
    return noise.hopeless_satellites[links.satellite] | noise.hopeless_stations[links.station]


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


def _refitted(noise: Noise, adjustment: Adjustment, network: Network, rounds: int) -> Noise:
    """A short arc's ambiguity takes up most of its noise, so its residuals do not count."""
    arc = adjustment.links.arc
    counted = np.bincount(arc)[arc] >= FEWEST_COUNTED
    return fitted(noise, adjustment.links, adjustment.clock_part(), network, rounds, counted=counted)


def _reweighted(noise: Noise, adjustment: Adjustment, network: Network) -> Noise:
    """With the noise that the residuals show, and less trust in the priors that the phases contradict."""
    noise = _refitted(noise, adjustment, network, 2)
    strain = (np.abs(adjustment.values[adjustment.unknowns.shift]) / network.position_sigma).max(axis=1)
    doubt = np.where(strain > STRAINED * noise.position_doubt, 10 * strain, noise.position_doubt)
    errors = adjustment.values[adjustment.unknowns.ambiguity]
    gone = np.bincount(adjustment.links.satellite, minlength=network.shape.satellites) == 0
    return replace(
        noise,
        position_doubt=doubt,
        level_errors=errors,
        code_bias=code_bias(adjustment.links, errors),
        orbit_error=np.where(gone, noise.orbit_error, orbit_errors(adjustment, noise, network)),
    )


def _alike(one: Noise, other: Noise) -> bool:
    ratios = [
        (one.station / other.station).ravel(),
        one.satellite / other.satellite,
        one.position_doubt / other.position_doubt,
        (one.orbit_error + LEAST_ERROR / 2) / (other.orbit_error + LEAST_ERROR / 2),
    ]
    return bool(np.abs(np.log(np.concatenate(ratios))).max() < np.log(2))
