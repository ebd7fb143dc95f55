"""The one compiled program of a fit: a stretch of NUTS iterations on one chain.

A map of the coordinates, which is adapted outside, stands for the mass matrix. Iteration counts
are arguments. So warm-up, sampling, retries and refits all run this same program.

It drives NumPyro's tree builder directly. NumPyro's own kernel would put the model into the program
three times (to start, to step and to record), and compiling is most of a first fit's time.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from diffcap_infer.runtime import compiled, one_packed_kernel
from diffcap_infer.sampling.density import Density
from diffcap_infer.sampling.rounding import Rounding

MAX_STRETCH = 250
"""The most iterations in one call, during which neither Ctrl-C nor progress gets through."""
_MAX_TREE_DEPTH = 10
"""This is Stan's and NumPyro's default."""
_NOT_STARTED = 1e300
"""Any real energy lies below this one, so the first evaluation is always accepted."""


class Tuning(NamedTuple):
    rounding: Rounding
    step_size: Any
    acceptance: Any
    """The acceptance rate to adapt the step size toward, or 0 to keep it."""


class Stretch(NamedTuple):
    """The records of each iteration. Only the first `count` rows are filled."""

    position: Any
    log_density: Any
    energy: Any
    diverging: Any
    steps: Any
    step_size: Any
    """The averaged step size so far."""


@compiled
def run_stretch(*arguments: Any) -> tuple[jax.Array, ...]:
    """The fields of a `Stretch`, from a density, a tuning, a position, a count and a seed."""

    def run(density: Density, tuning: Tuning, *start: jax.Array) -> tuple[jax.Array, ...]:
        def potential(position: jax.Array) -> jax.Array:
            point, log_jacobian = tuning.rounding.point(position, jnp)
            return -density.at(point)[0] - log_jacobian

        return _chain(potential, tuning, *start)

    return one_packed_kernel(run, *arguments)


def _chain(
    potential: Callable[[jax.Array], jax.Array],
    tuning: Tuning,
    position: jax.Array,
    count: jax.Array,
    seed: jax.Array,
) -> tuple[jax.Array, ...]:
    # Imported late, because a program found in the cache needs no NumPyro.
    from numpyro.infer import hmc_util

    def leapfrog(step: jax.Array, _: Any, state: Any) -> Any:
        position, momentum, _, gradient = state
        momentum -= step / 2 * gradient
        position += step * momentum
        energy, gradient = jax.value_and_grad(potential)(position)
        return position, momentum - step / 2 * gradient, energy, gradient

    init_average, step_average = hmc_util.dual_averaging()

    def iterate(i: jax.Array, carry: Any) -> Any:
        (z, energy, gradient), average, step, key, records = carry
        key, momentum_key, tree_key = jax.random.split(key, 3)
        # Iteration -1 takes one step of size zero, which evaluates the starting point.
        started = i >= 0
        tree = hmc_util.build_tree(
            leapfrog,
            hmc_util.euclidean_kinetic_energy,
            hmc_util.IntegratorState(z, jax.random.normal(momentum_key, z.shape), energy, gradient),
            jnp.ones_like(z),
            jnp.where(started, step, 0.0),
            tree_key,
            max_tree_depth=(jnp.where(started, _MAX_TREE_DEPTH, 1), _MAX_TREE_DEPTH),
        )
        state = z, energy, _ = tree.z_proposal, tree.z_proposal_pe, tree.z_proposal_grad
        shortfall = tuning.acceptance - tree.sum_accept_probs / tree.num_proposals
        average = step_average(jnp.where(started, shortfall, 0.0), average)
        adapting = started & (tuning.acceptance > 0)
        step, averaged = jnp.where(adapting, jnp.exp(jnp.stack(average[:2])), tuning.step_size)
        statistics = tree.z_proposal_energy, tree.diverging, tree.num_proposals
        row = Stretch(z, -energy, *statistics, averaged)
        records = tuple(
            jax.lax.dynamic_update_index_in_dim(record, value.astype(float), i * started, 0)
            for record, value in zip(records, row, strict=True)
        )
        return state, average, step, key, records

    state = position, jnp.float64(_NOT_STARTED), jnp.zeros_like(position)
    average = init_average(jnp.log(2 * tuning.step_size))
    records = tuple(jnp.zeros((MAX_STRETCH, *each)) for each in [position.shape, *[()] * 5])
    start = (
        state,
        average,
        tuning.step_size,
        jax.random.wrap_key_data(seed, impl="threefry2x32"),
        records,
    )
    return jax.lax.fori_loop(-1, count, iterate, start)[-1]
