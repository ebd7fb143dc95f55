"""JAX random keys that run on the lattice's SplitMix64 hash.

NUTS splits a key at every step. With JAX's default generator that is a third of a fit's time.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.random import define_prng_impl

from diffcap_infer.lattice.random_bits import STRIDE, scramble


def _words(key: jax.Array, shape: tuple[int, ...], first: int) -> jax.Array:
    """Splitting takes the odd words of a key's stream, and drawing takes the even ones."""
    steps = 2 * np.arange(math.prod(shape), dtype=np.uint64).reshape(-1) + np.uint64(first)
    return scramble(jax.lax.bitcast_convert_type(key, jnp.uint64) + steps * STRIDE).reshape(shape)


def _unsupported(*_: Any) -> Any:
    raise TypeError("These keys only split and draw.")


_SPLITMIX = define_prng_impl(
    key_shape=(2,),
    seed=_unsupported,
    fold_in=_unsupported,
    split=lambda key, shape: jax.lax.bitcast_convert_type(_words(key, shape, 1), jnp.uint32),
    random_bits=lambda key, width, shape: _words(key, shape, 2).astype(f"uint{width}"),
    name="splitmix64",
    tag="smx",
)


def light_key(seed: jax.Array) -> jax.Array:
    """From two uint32 words."""
    return jax.random.wrap_key_data(seed, impl=_SPLITMIX)
