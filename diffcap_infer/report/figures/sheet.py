"""The page that every figure is laid out on, in inches from its top left corner.

Layouts are fixed, because a layout engine measures every text again at each save.
"""

from collections.abc import Sequence
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.report.doubts import stamps
from diffcap_infer.report.figures.lettering import (
    INK,
    LINE,
    SANS_SERIF,
    families,
    lettering,
    text_width,
    wrapped,
)
from diffcap_infer.report.figures.looks import Looks

WIDTH = 7.0
"""A journal's full text width."""
GREY = "#6a737d"
PALE = "#d9dde2"
ALARM = "#c00000"
"""It is for stamps alone, and no protein has it."""
_TITLE_INCHES, _TITLE_SIZE = 4.4, 10.0
_SAMPLE, _BESIDE_SAMPLE, _BETWEEN_KEYS = 0.28, 0.05, 0.13
"""In a legend, a sample of the line stands before each text. All are in inches."""
_SAVING: Any = {
    # Text stays text, which can be edited.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "font.sans-serif": [*SANS_SERIF, "Helvetica"],
    # The same result gives the same files.
    "svg.hashsalt": "diffcap",
}

Key = tuple[str, dict[str, Any]]
"""A legend's entry: its text, and the properties of its line."""


def swatch(color: str, alpha: float = 1.0) -> dict[str, Any]:
    return {"color": color, "alpha": alpha, "linewidth": 7, "solid_capstyle": "butt"}


class _PlacedKey(NamedTuple):
    left: float
    top: float
    lines: list[str]
    style: dict[str, Any]


class Legend:
    """Keys in as many columns as fit. Matplotlib's is slow, and drops labels that start with _."""

    def __init__(self, *groups: Sequence[Key], inches: float, size: float = 8.0) -> None:
        """Each group of keys starts a new row."""
        self.size, self.height = size, 0.0
        self.keys: list[_PlacedKey] = []
        for group in filter(None, groups):
            self._add(group, inches)

    def _add(self, group: Sequence[Key], inches: float) -> None:
        lead, size = _SAMPLE + _BESIDE_SAMPLE, self.size
        texts = [wrapped(text, inches - lead, size) for text, _ in group]
        widths = [lead + max(text_width(line, size) for line in lines) for lines in texts]
        for rows in range(1, len(group) + 1):
            columns = -(-len(group) // rows)
            steps = [max(widths[column::columns]) + _BETWEEN_KEYS for column in range(columns)]
            if sum(steps) - _BETWEEN_KEYS <= inches:
                break
        for start in range(0, len(group), columns):
            row = range(start, min(start + columns, len(group)))
            for column, index in enumerate(row):
                place = sum(steps[:column]), self.height
                self.keys.append(_PlacedKey(*place, texts[index], group[index][1]))
            self.height += LINE * size * (max(len(texts[index]) for index in row) + 0.2)


class Sheet(Figure):
    """A figure that Jupyter shows whether or not pyplot was imported."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__(figsize=(width, height), facecolor="white")
        self.set_layout_engine("none")

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with matplotlib.rc_context(_SAVING):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = BytesIO()
        self.savefig(image, format="png", dpi=200)
        return image.getvalue(), {"width": round(100 * self.get_figwidth())}

    def panel(
        self,
        left: float,
        top: float,
        width: float,
        height: float,
        x: str = "",
        y: str = "",
        size: float = 8.0,
    ) -> Axes:
        """Axes with these labels. At 8 points, they need 0.45 inches below and 0.65 beside."""
        across, down = self.get_size_inches()
        box = left / across, 1 - (top + height) / down, width / across, height / down
        axes = self.add_axes(box, facecolor="none")
        for side, spine in axes.spines.items():
            spine.set(visible=side in ("left", "bottom"), color=INK, linewidth=0.6)
        axes.grid(False)
        # These are the characters of ticks that Arial may lack.
        font: Any = families("−×⁻⁴")
        axes.tick_params(labelsize=size, colors=INK, length=3, width=0.6, pad=2)
        axes.tick_params(labelfontfamily=font)
        axes.set_xlabel(x, **lettering(x, size))
        axes.set_ylabel(y, **lettering(y, size))
        axes.xaxis.set_label_coords(0.5, -(0.09 + LINE * size) / height)
        axes.yaxis.set_label_coords(-0.47 * size / 8 / width, 0.5)
        # A title with a position spares Matplotlib the search for one.
        axes.set_title("", y=1.0)
        return axes

    def write(
        self, x: float, y: float, text: str, size: float = 8.5, color: str = INK, **more: Any
    ) -> None:
        """Text whose baseline starts at (x, y)."""
        across, down = self.get_size_inches()
        self.text(x / across, 1 - y / down, text, **lettering(text, size, color), **more)

    def headline(self, title: str, fits: Sequence[ProteinFit] = (), stamp: str = "") -> None:
        """A figure travels without its report, so it says if its fits cannot be trusted."""
        self.write(0.1, 0.22, title, _TITLE_SIZE)
        gravest = [found[0] for fit in fits if (found := stamps(fit))]
        if gravest and not stamp:
            stamp = gravest[0] if len(set(gravest)) == 1 else "IN DOUBT"
            stamp += f": {len(gravest)} of {len(fits)}" if len(fits) > 1 else ""
        if stamp:
            self.write(self.get_figwidth() - 0.1, 0.22, stamp, 8, ALARM, ha="right")

    def headline_of(self, fit: ProteinFit, looks: Looks) -> None:
        self.headline(looks.labels(_TITLE_INCHES, _TITLE_SIZE)[fit.name], [fit])

    def key(self, left: float, top: float, legend: Legend) -> None:
        across, down = self.get_size_inches()
        line = LINE * legend.size
        for key in legend.keys:
            x, y = left + key.left, top + key.top + line / 2
            xs = [(x + _SAMPLE * share) / across for share in (0, 0.5, 1)]
            self.add_artist(Line2D(xs, [1 - y / down] * 3, markevery=[1], **key.style))
            for number, text in enumerate(key.lines):
                baseline = y + line * (number + 0.28)
                self.write(x + _SAMPLE + _BESIDE_SAMPLE, baseline, text, legend.size)
