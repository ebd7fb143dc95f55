"""A mechanism on NumPy arrays of any shape, through one compiled program."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from diffcap_infer.experiment.filament import DEFAULT_SITES
from diffcap_infer.model.correction import log_odds
from diffcap_infer.model.mechanisms.base import Mechanism, Values
from diffcap_infer.runtime import compiled, one_kernel

_BLOCKS = 128
"""One call solves up to so many blocks."""
_BLOCK = 32
"""So many points are solved side by side, and wait for the slowest of them."""
_MOST_STEPS = 60
"""Bisection alone would by then have reached the precision of a float."""
_TRUSTED_STEPS = 6
"""A secant search that has not arrived by then creeps, so every other step bisects."""
_LOG_ODDS_TOLERANCE = 1e-3
"""One more secant step follows, which leaves K_half within about a millionth."""


@compiled
def _density(
    columns: jax.Array, blocks: jax.Array, *, mechanism: Mechanism, timed: bool
) -> jax.Array:
    """From `columns` of the shape (arguments, _BLOCKS, _BLOCK), the densities of the first rows."""

    def solve(columns: jax.Array, blocks: jax.Array) -> jax.Array:
        def with_block(index: jax.Array, found: jax.Array) -> jax.Array:
            *parameters, concentration, sites, time_s = columns[:, index]
            values = dict(zip(mechanism.names, parameters, strict=True))
            if timed:
                density = mechanism.time_course(values, concentration, sites, time_s)
            else:
                density = mechanism.tip_density(values, concentration, sites)
            return jax.lax.dynamic_update_index_in_dim(found, density, index, 0)

        return jax.lax.fori_loop(0, blocks, with_block, jnp.zeros(columns.shape[1:]))

    return one_kernel(solve)(columns, blocks)


def _solved(mechanism: Mechanism, columns: np.ndarray, timed: bool) -> np.ndarray:
    """The density of each column. The last block is filled up with copies of the first point."""
    size, found = _BLOCKS * _BLOCK, [np.empty(0)]
    padded = np.zeros((len(columns), size))
    for start in range(0, columns.shape[1], size):
        part = columns[:, start : start + size]
        count = part.shape[1]
        padded[:, :count], padded[:, count : count + _BLOCK] = part, part[:, :1]
        arguments = padded.reshape(-1, _BLOCKS, _BLOCK), np.int64(-(-count // _BLOCK))
        found.append(_density(*arguments, mechanism=mechanism, timed=timed).ravel()[:count])
    return np.concatenate(found)


def tip_density(
    mechanism: Mechanism,
    values: Values,
    concentration: ArrayLike,
    sites: ArrayLike,
    time_s: ArrayLike = np.nan,
) -> np.ndarray:
    """The tip density, with everything broadcast. A time that is not NaN asks for a time course."""
    parameters = (values[name] for name in mechanism.names)
    arrays = np.broadcast_arrays(*parameters, concentration, sites, time_s)
    columns = np.array(arrays, np.float64).reshape(len(arrays), -1)
    timed = ~np.isnan(columns[-1])
    if not timed.any():
        return _solved(mechanism, columns, False).reshape(arrays[0].shape)
    density = np.empty(len(timed))
    density[timed] = _solved(mechanism, columns[:, timed], True)
    density[~timed] = _solved(mechanism, columns[:, ~timed], False)
    return density.reshape(arrays[0].shape)


def k_half(mechanism: Mechanism, values: Values, sites: int = DEFAULT_SITES) -> np.ndarray:
    """The uncorrected K_half of each set of values, which have the shape (sets,)."""

    def density_at(concentration: np.ndarray, rows: np.ndarray) -> np.ndarray:
        chosen = {name: values[name][rows] for name in mechanism.names}
        return tip_density(mechanism, chosen, concentration, sites)

    return half_saturation(mechanism, values, density_at)


def half_saturation(
    mechanism: Mechanism, values: Values, density_at: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> np.ndarray:
    """For each set of values, the c at which `density_at(c, rows)` is one half.

    The log-odds are nearly a line of slope 1 in log c, so secant steps are quick. Bisection guards
    them. `rows` says which sets are still being searched.
    """
    if "K_half" in mechanism.names:
        return values["K_half"]
    rows = np.arange(len(values[mechanism.names[0]]))
    guess, low, high = (
        np.log(np.broadcast_to(c, len(rows))) for c in mechanism.k_half_search(values)
    )
    log_c = np.clip(guess, low, high)
    last_at = last_odds = np.full(len(rows), np.nan)
    for step in range(_MOST_STEPS):
        at = log_c[rows]
        odds = log_odds(density_at(np.exp(at), rows))
        low, high = np.where(odds < 0, at, low), np.where(odds > 0, at, high)
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = (odds - last_odds) / (at - last_at) if step else 1.0
            secant = at - odds / slope
        far = np.abs(odds) > _LOG_ODDS_TOLERANCE
        must_bisect = far & (step >= _TRUSTED_STEPS and step % 2 == 0)
        use_secant = (low <= secant) & (secant <= high) & ~must_bisect
        log_c[rows] = np.where(use_secant, secant, np.where(far, (low + high) / 2, at))
        going = far | (step == 0)
        rows, last_at, last_odds, low, high = (each[going] for each in (rows, at, odds, low, high))
        if not len(rows):
            break
    return np.exp(log_c)
