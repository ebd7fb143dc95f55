"""Elementwise roots of increasing functions, differentiated implicitly."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

Elementwise = Callable[[jax.Array], jax.Array]

_MAX_STEPS = 100


def bracketed_root(
    residual: Callable[[jax.Array, Any], jax.Array],
    parameters: Any,
    start: jax.Array,
    low: jax.Array,
    high: jax.Array,
    tolerance: float = 1e-7,
) -> jax.Array:
    """The x in [low, high] where `residual(x, parameters)` rises through zero.

    The search stops at steps below `tolerance`, so x should be of order one. The result has
    derivatives of any order.
    """
    start, low, high = jax.lax.stop_gradient((start, low, high))
    return jax.lax.custom_root(
        lambda x: residual(x, parameters),
        start,
        solve=lambda function, x: _search(function, x, low, high, tolerance),
        tangent_solve=lambda linear, y: y / linear(jnp.ones_like(y)),
    )


def _search(
    function: Elementwise, start: jax.Array, low: jax.Array, high: jax.Array, tolerance: float
) -> jax.Array:
    """Newton's method, with bisection wherever a step leaves the bracket or fails to shrink."""
    ones = jnp.ones_like(start)

    def unfinished(state: tuple[jax.Array, ...]) -> jax.Array:
        *_, moved, count = state
        return jnp.any(moved > tolerance) & (count < _MAX_STEPS)

    def step(state: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        x, low, high, moved, count = state
        value, slope = jax.jvp(function, (x,), (ones,))
        low, high = jnp.where(value < 0, x, low), jnp.where(value > 0, x, high)
        newton = x - value / slope
        distance = jnp.abs(newton - x)
        safe = (newton >= low) & (newton <= high) & ((count < 8) | (distance < moved / 2))
        after = jnp.where(safe | (distance <= tolerance), newton, (low + high) / 2)
        return after, low, high, jnp.abs(after - x), count + 1

    state: Any = (start, low * ones, high * ones, jnp.inf * ones, jnp.int32(0))
    return jax.lax.while_loop(unfinished, step, state)[0]
