"""Lone molecules on a lattice so empty that they never meet, without simulating each hop.

A molecule's net hops in a time t are the difference of two Poisson numbers of mean epsilon t. The
tip is site 0 and captures. The far end reflects, which is the same as walking on into a mirror
image of the filament, whose tip is site 2 * sites - 1.
"""

import numpy as np
from scipy.special import ive, log_ndtr, ndtri_exp

_OUT_OF_REACH = 40.0
"""A visit to the tip between two moments is ignored below a chance of about exp(-this)."""


def walk(
    start: np.ndarray,
    molecule: np.ndarray,
    waits: np.ndarray,
    epsilon: float,
    sites: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """The site of each molecule after each of its `waits` (s); 0 once the tip has captured it.

    `molecule` is sorted, and indexes `start` for each wait. In one wait a molecule must cover much
    less than the filament's length.
    """
    hops = _hops(epsilon * waits, rng)
    first = np.searchsorted(molecule, molecule)
    after = start[molecule] + _running_sum(hops, first)
    captured = _running_sum(_touched_tip(after - hops, after, epsilon * waits, sites, rng), first)
    return np.where(captured > 0, 0, np.minimum(after, 2 * sites - 1 - after))


def capture_times(
    start: np.ndarray, lifetime: np.ndarray, epsilon: float, sites: int, rng: np.random.Generator
) -> np.ndarray:
    """How long each molecule takes from its site to a free tip (s); inf if `lifetime` is less."""
    times = np.full(len(start), np.inf)
    index, site, clock = np.arange(len(start)), start, np.zeros(len(start))
    while len(index) and epsilon > 0:
        # Waits shrink near the tip, which keeps the moment of capture sharp.
        wait = np.minimum(site**2 / (8 * epsilon), lifetime[index] - clock)
        after = site + _hops(epsilon * wait, rng)
        captured = _touched_tip(site, after, epsilon * wait, sites, rng)
        moment = _moment_within(site[captured], wait[captured], epsilon, rng)
        times[index[captured]] = clock[captured] + moment
        going = ~captured & (wait < lifetime[index] - clock)
        site = np.minimum(after, 2 * sites - 1 - after)[going]
        index, clock = index[going], (clock + wait)[going]
    return times


def _moment_within(
    site: np.ndarray, wait: np.ndarray, epsilon: float, rng: np.random.Generator
) -> np.ndarray:
    """When a capture known to fall within `wait` happens, by the law of continuous diffusion."""
    log_chance = log_ndtr(-site / np.sqrt(2 * epsilon * wait)) - rng.exponential(size=len(site))
    return (site / ndtri_exp(log_chance)) ** 2 / (2 * epsilon)


def _hops(mean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.poisson(mean) - rng.poisson(mean)


def _running_sum(values: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Cumulative sums that start afresh at each entry's `first`."""
    total = np.cumsum(values)
    return total - (total - values)[first]


def _touched_tip(
    before: np.ndarray, after: np.ndarray, mean: np.ndarray, sites: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw whether a walk between two known sites met the tip or its mirror image on the way."""
    chance = np.zeros(len(before))
    mirror = 2 * sites - 1
    for x, y in (before, after), (mirror - before, mirror - after):
        inside = (x > 0) & (y > 0)
        near = inside & (x * y < _OUT_OF_REACH * (mean + 1)) & (mean > 0)
        # By reflection, the walks that touch 0 are as many as those that end at -y.
        spread = 2 * mean[near]
        chance[near] += ive((x + y)[near], spread) / ive(np.abs(x - y)[near], spread)
        chance[~inside] = 1
    return rng.random(len(before)) < chance
