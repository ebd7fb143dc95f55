"""Which figures a report has, and their files."""

import re
from base64 import b64encode
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import NamedTuple, TypeVar

import matplotlib
from matplotlib.figure import Figure

from diffcap_infer.analysis.results import Analysis
from diffcap_infer.report.figures import draw
from diffcap_infer.report.figures.capture_map import has_map
from diffcap_infer.report.figures.check import has_check
from diffcap_infer.report.figures.conditions import has_conditions
from diffcap_infer.report.figures.forest import (
    draw_comparisons,
    draw_estimates,
    drawable_comparisons,
)
from diffcap_infer.report.figures.looks import Looks
from diffcap_infer.report.figures.molecules import has_molecules
from diffcap_infer.report.figures.multiples import draw_multiples
from diffcap_infer.report.figures.pairs import has_pairs
from diffcap_infer.report.figures.readouts import has_readout
from diffcap_infer.report.figures.screen import draw_screen, placed
from diffcap_infer.report.figures.sheet import Sheet
from diffcap_infer.report.figures.trends import numeric_factors
from diffcap_infer.report.glossary import FEW_PROTEINS, MANY_PROTEINS, SCREEN
from diffcap_infer.report.grids import comparison_groups
from diffcap_infer.report.names import file_stems
from diffcap_infer.report.plotted import can_overlay
from diffcap_infer.report.sentences import of_capture

_DPI = 200
_SVG_SIZE = re.compile(rb'width="([\d.]+)pt" height="([\d.]+)pt"')
_PIXELS_A_POINT = 100 / 72
_PANELS_A_PAGE = 12
_ROWS_A_PAGE = 30

_Item = TypeVar("_Item")


class Picture(NamedTuple):
    kind: str
    """It is one of `figures.KINDS`, or `overlay`, `multiples`, `estimates` or `screen`."""
    protein: str | None
    stem: str
    source: str
    """The SVG as a data URL."""
    size: tuple[int, int]
    """Width and height in CSS pixels."""


class _Planned(NamedTuple):
    kind: str
    protein: str | None
    stem: str
    draw: Callable[[], Figure]


def save_figures(analysis: Analysis, folder: Path) -> list[Picture]:
    """Every figure of the report. Those that are not in the folder yet are written there."""
    pictures = []
    for planned in _figures(analysis):
        vector = folder / f"{planned.stem}.svg"
        if not _is_whole(vector):
            _save(planned, folder)
        svg = vector.read_bytes()
        source = "data:image/svg+xml;base64," + b64encode(svg).decode()
        width, height = (round(float(x) * _PIXELS_A_POINT) for x in _SVG_SIZE.findall(svg)[0])
        pictures.append(Picture(*planned[:3], source, (width, height)))
    return pictures


def _is_whole(vector: Path) -> bool:
    """A process that has claimed a figure may have died while writing it."""
    return vector.exists() and vector.read_bytes().rstrip().endswith(b"</svg>")


def save_unclaimed(analysis: Analysis, folder: Path) -> None:
    """Write the figures that no other process has begun. To create a PNG is to claim it."""
    for planned in _figures(analysis):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            (folder / f"{planned.stem}.png").touch(exist_ok=False)
        except FileExistsError:
            continue
        _save(planned, folder)


def _save(planned: _Planned, folder: Path) -> None:
    """Write the figure as PNG and SVG, whatever Matplotlib style the user has set."""
    folder.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        figure, stem = planned.draw(), planned.stem
        figure.savefig(folder / f"{stem}.png", dpi=_DPI, pil_kwargs={"compress_level": 2})
        figure.savefig(folder / f"{stem}.svg", metadata={"Date": None})


def load_fonts() -> None:
    """And Matplotlib's writers, by saving a small figure."""
    figure = Sheet(1, 1)
    figure.headline("K")
    figure.panel(0.2, 0.2, 0.6, 0.6, "K", "v").plot([0, 1], "o-")
    for kind in "png", "svg":
        figure.savefig(BytesIO(), format=kind)


def _figures(analysis: Analysis) -> Iterator[_Planned]:
    """Stems of overviews never start like those of one protein, so they cannot collide."""
    fits, interval = analysis.proteins, analysis.options.interval
    if len(fits) > SCREEN:
        if placed(fits):
            yield _Planned("screen", None, "overview", partial(draw_screen, analysis))
        return
    looks = Looks(fits)
    if has_conditions(fits) or (len(fits) > 1 and can_overlay(fits)):
        yield _Planned("overlay", None, "curves", partial(draw, analysis))
    elif len(fits) > 1:
        for suffix, page in _pages(fits, _PANELS_A_PAGE):
            multiples = partial(draw_multiples, page, looks, interval)
            yield _Planned("multiples", None, f"curves{suffix}", multiples)
    if numeric_factors(fits):
        yield _Planned("trends", None, "trends", partial(draw, analysis, "trends"))
    verdicts = {fit.estimates[name].determined_by for fit in fits for name in ("K_half", "k_cat")}
    if len(fits) > FEW_PROTEINS and verdicts - {"prior", "fixed"}:
        for suffix, page in _pages(fits, _ROWS_A_PAGE):
            estimates = partial(draw_estimates, page, looks, interval)
            yield _Planned("estimates", None, f"estimates{suffix}", estimates)
    for suffix, groups in _pages(comparison_groups(analysis), _ROWS_A_PAGE):
        if any(map(drawable_comparisons, groups)):
            comparisons = partial(draw_comparisons, analysis, groups, looks)
            yield _Planned("comparison", None, f"comparison{suffix}", comparisons)
    if has_map(fits):
        yield _Planned("map", None, "map", partial(draw, analysis, "map"))
    if len(fits) > MANY_PROTEINS:
        return
    stems = file_stems(fit.name for fit in fits)
    for fit in fits:
        wanted = {
            "curve": True,
            **{name: has_readout(fit, name) for name in fit.readouts},
            "check": has_check(fit),
            "molecules": of_capture(fit) and has_molecules(fit),
            "priors": True,
            "pairs": has_pairs(fit),
            "models": bool(analysis.alternatives),
        }
        for kind in filter(wanted.get, wanted):
            stem = kind if len(fits) == 1 else f"{kind}-{stems[fit.name]}"
            yield _Planned(kind, fit.name, stem, partial(draw, analysis, kind, fit.name))


def _pages(items: Sequence[_Item], size: int) -> Iterator[tuple[str, Sequence[_Item]]]:
    """Pages of nearly equal length, each with the suffix of its file name."""
    pages = -(-len(items) // size)
    for page in range(pages):
        part = items[page * len(items) // pages : (page + 1) * len(items) // pages]
        yield (f"-{page + 1}" if pages > 1 else ""), part
