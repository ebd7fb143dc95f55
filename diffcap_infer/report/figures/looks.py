"""How each curve is told from the others, in every figure of a result.

A hue stands for a construct and for nothing else. Its conditions differ in their marks and dashes.
Days, lengths, models and verdicts take shapes or tints, and what is no protein's is black or grey.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.report.figures.lettering import labels

COLOURS = (
    # Okabe and Ito's palette for colour-blind readers, without the yellow that vanishes on white.
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    # Darker ones, which the shapes of the marks help to tell apart.
    *("#332288", "#999933", "#882255", "#115522", "#aa44dd", "#8c510a"),
)
MARKERS = "osD^vPX<>ph*"
_EQUAL_WEIGHT = {"s": 0.9, "D": 0.85, "*": 1.6} | dict.fromkeys("^v<>PXph", 1.2)
"""Each shape is scaled so that it looks as heavy as the circle."""
DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
_LIGHTEST, _DARKEST = 0.45, 0.5
"""The tints of a colour reach so far toward white, and toward black."""


class Look(NamedTuple):
    colour: str
    marker: str = "o"
    dashes: Any = "-"
    hollow: bool = False

    def dots(self, size: float = 4.0) -> dict[str, Any]:
        """The properties of a line that is drawn as marks alone."""
        face, edge = ("white", self.colour) if self.hollow else (self.colour, "white")
        return {
            "color": self.colour,
            "linestyle": "none",
            "marker": self.marker,
            "markersize": size * _EQUAL_WEIGHT.get(self.marker, 1.0) * (0.85 if self.hollow else 1),
            "markerfacecolor": face,
            "markeredgecolor": edge,
            "markeredgewidth": 0.7 if self.hollow else 0.3,
        }

    def line(self, width: float = 1.1) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": self.dashes, "linewidth": width}

    def shaped(self, index: int) -> "Look":
        """The same with the mark of a day, a model or a verdict."""
        return self._replace(marker=MARKERS[index % len(MARKERS)])

    def tinted(self, index: int, among: int) -> "Look":
        """The look of one of a curve's lengths or levels. They run from light to dark."""
        if among == 1:
            return self
        depth = np.linspace(-_LIGHTEST, _DARKEST, among)[index]
        own = np.array(to_rgb(self.colour))
        red, green, blue = own + abs(depth) * (float(depth < 0) - own)
        return self.shaped(index)._replace(colour=to_hex((red, green, blue)))


class Looks:
    """Make it from all of a result's curves, so that a figure of a few agrees with the others."""

    def __init__(self, fits: Sequence[ProteinFit], colours: Mapping[str, str] = {}) -> None:
        """`colours` are the user's own, by the curve's name."""
        hues = _numbered({fit.name: fit.curve.construct or fit.name for fit in fits})
        conditions = _numbered({fit.name: tuple(fit.curve.factors.values()) for fit in fits})
        if not any(hues.values()):  # of a single construct, the conditions can have the hues
            hues, conditions = conditions, hues
        has_conditions = any(conditions.values())
        enough = max(hues.values()) < len(COLOURS)
        self._looks = {
            name: Look(
                # Where the colours would repeat they tell nothing, and names must do.
                colour=colours.get(name) or COLOURS[hue if enough else 0],
                dashes=DASHES[conditions[name] % len(DASHES)],
                hollow=conditions[name] % 2 == 1,
            ).shaped(conditions[name] // 2 if has_conditions else hue)
            for name, hue in hues.items()
        }

    def __getitem__(self, name: str) -> Look:
        return self._looks[name]

    def labels(self, inches: float, size: float = 8.0) -> dict[str, str]:
        """For each curve's name, a text within that width which identifies it among all."""
        return labels(self._looks, inches, size)


def _numbered(kinds: Mapping[str, object]) -> dict[str, int]:
    """For each name, the number of its kind in the order of appearance."""
    numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds.values()))}
    return {name: numbers[kind] for name, kind in kinds.items()}
