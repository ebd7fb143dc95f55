"""From the draws of two values to their ratio or difference, and what may be concluded from it."""

from typing import Any, NamedTuple, Self

import numpy as np

from diffcap_infer.analysis.multiplicity import chance_below

WEAKEST_FIRST = ("prior", "bound", "data", "measurement", "fixed")
"""A contrast is as a rule determined by the weaker of its two values' verdicts."""
_CLEAR_OF_ZERO = 0.995
"""A ratio has a meaning only if this share of its denominator's draws has one sign."""

Range = tuple[float, float]


def clear_of_zero(draws: np.ndarray, like: np.ndarray) -> bool:
    """Whether nearly all `draws` have the sign that those of `like` have as a rule."""
    return bool(np.mean(np.sign(np.median(like)) * draws > 0) >= _CLEAR_OF_ZERO)


class Contrast(NamedTuple):
    """The draws of a ratio or of a difference."""

    kind: str
    draws: np.ndarray
    no_change: float
    margin: Range
    """The range of practical equivalence."""
    reference: np.ndarray
    """The draws of the value that is divided by, or taken away."""

    @classmethod
    def ratio(cls, own: np.ndarray, other: np.ndarray, equivalence: float) -> Self:
        return cls("ratio", own / other, 1.0, (1 / equivalence, equivalence), other)

    @classmethod
    def between(
        cls, own: np.ndarray, other: np.ndarray, equivalence: float, least_size: float = 0.0
    ) -> Self:
        """The ratio if both are clearly of one sign, and else the difference.

        A difference is held against the size of `other`, or against `least_size` if that is more.
        """
        if clear_of_zero(own, other) and clear_of_zero(other, other):
            return cls.ratio(own, other, equivalence)
        leeway = (equivalence - 1) * max(abs(float(np.median(other))), least_size)
        return cls("difference", own - other, 0.0, (-leeway, leeway), other)

    def ends(self, interval: float) -> Range:
        tail = (1 - interval) / 2
        lower, upper = np.quantile(self.draws, [tail, 1 - tail]).tolist()
        return lower, upper

    def numbers(self, interval: float) -> dict[str, Any]:
        """The fields of a `Comparison` that follow from the draws alone."""
        draws, (low, high), (lower, upper) = self.draws, self.margin, self.ends(interval)
        greater = np.mean(draws > self.no_change) + np.mean(draws == self.no_change) / 2
        return {
            "kind": self.kind,
            "median": float(np.median(draws)),
            "lower": lower,
            "upper": upper,
            "probability_greater": float(greater),
            "probability_equivalent": float(np.mean((low <= draws) & (draws <= high))),
            "equivalent_lower": low,
            "equivalent_upper": high,
        }

    def by_interval(self, interval: float) -> str:
        """A difference that is there is told, however small. Only what shows none is equivalent."""
        lower, upper = self.ends(interval)
        if lower > self.no_change:
            return "greater"
        if upper < self.no_change:
            return "smaller"
        return "equivalent" if self.margin[0] <= lower and upper <= self.margin[1] else "undecided"

    def by_bounds(self, own: Range, other: Range) -> str:
        """A bound still decides the direction, if the other value lies wholly beyond it."""
        if own[0] <= other[1] and own[1] >= other[0]:
            return "none"
        greater = own[0] > other[1]
        if self.kind == "ratio" and np.median(self.reference) < 0:
            greater = not greater
        return "greater" if greater else "smaller"

    def evidence(self) -> tuple[float, float]:
        """The chance of the less likely direction, and the reference's share of the variance."""
        change, reference = self.draws - self.no_change, self.reference
        if self.kind == "ratio":
            reference = np.log(np.abs(reference) + 1e-300)
            if (self.draws > 0).all():
                change = np.log(self.draws)
        share = -np.cov(change, reference)[0, 1] / max(change.var(), 1e-300)
        return chance_below(change * np.sign(np.median(change)), 0.0), float(share)
