"""Where a fit's random numbers come from."""

import zlib

import numpy as np

from diffcap_infer.experiment.conditions import Conditions


def stream(seed: int, purpose: str, *conditions: Conditions) -> np.random.Generator:
    """Random numbers that depend on the data, but not on their name or place in a batch."""
    data = (np.array([each.concentration, each.mean], "<f4").tobytes() for each in conditions)
    return np.random.default_rng([seed, *map(zlib.crc32, (purpose.encode(), *data))])


def rotated(draws: dict[str, np.ndarray], name: str) -> dict[str, np.ndarray]:
    """Arrays of (chain, draw, ...), with the chains and their starts moved as the name decides.

    Proteins with the very same data get the same chains. This puts unrelated draws at each index,
    and changes no summary.
    """
    if not draws:
        return {}
    rng = np.random.default_rng(list(name.encode(errors="replace")))
    chains, length = next(iter(draws.values())).shape[:2]
    order = rng.permutation(chains)[:, None]
    places = (np.arange(length) + rng.integers(length, size=(chains, 1))) % length
    return {key: each[order, places] for key, each in draws.items()}
