"""The rows as read, as points that can be left out and brought back."""

import math
import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from diffcap_infer.experiment.curve import Curve

MOST_SHOWN = 2_000
_PREFIX = "out."


class Point(NamedTuple):
    number: int
    """From 1, as --leave-out counts."""
    control: str
    """Names it by its values, so that it stays left out when a unit or another file changes."""
    out: bool
    curve: int
    concentration: float
    velocity: float
    sd: float
    n: float
    day: str
    more: tuple[float, float, float]
    """Its sites, length in µm and time in s."""


def prefix_of(protein: str) -> str:
    """How the controls of this protein's points begin."""
    return f"{_PREFIX}{zlib.crc32(ascii(protein).encode())}:"


def points_of(curves: Sequence[Curve], controls: Iterable[str]) -> list[Point]:
    """Every point, or for a large table an even sample and all that are left out."""
    out = {control for control in controls if control.startswith(_PREFIX)}
    step = math.ceil(sum(len(curve.velocity) for curve in curves) / MOST_SHOWN)
    points, start = [], 1
    for index, curve in enumerate(curves):
        seen, prefix = Counter[str](), prefix_of(curve.protein)
        pairs = zip(curve.concentration.tolist(), curve.velocity.tolist(), strict=True)
        # Concentration units differ by powers of ten, which leave these digits as they are.
        digits = {c: f"{c:.5e}"[:7] for c in np.unique(curve.concentration).tolist()}
        for row, (concentration, velocity) in enumerate(pairs):
            values = f"{prefix}{digits[concentration]}:{velocity!r}"
            seen[values] += 1
            control = f"{values}:{seen[values]}"
            if row % step == 0 or control in out:
                day = "" if curve.day is None else curve.days[curve.day[row]]
                numbers = concentration, velocity, curve.sd[row], curve.n[row]
                more = curve.sites[row], curve.length_um[row], curve.time_s[row]
                points.append(
                    Point(start + row, control, control in out, index, *numbers, day, more)
                )
        start += len(curve.velocity)
    return points
