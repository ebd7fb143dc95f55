"""The figure for a paper: the chosen curves, on a sheet of their own or on the user's axes."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from diffcap_infer.analysis.results import Analysis, ProteinFit
from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.report.choices import Choices
from diffcap_infer.report.figures import curve, curve_panel
from diffcap_infer.report.figures.lettering import INK, lettering
from diffcap_infer.report.figures.looks import COLOURS, Looks
from diffcap_infer.report.figures.sheet import ALARM, Key
from diffcap_infer.report.glossary import MAKER
from diffcap_infer.report.plotted import Series, kinds_of_points, panels_of, series_of

_DPI = 600
"""What journals ask of a bitmap that holds lines and text."""
_TIFF: dict[str, Any] = {"pil_kwargs": {"compression": "tiff_lzw", "software": MAKER}}
FORMATS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"Creator": MAKER, "CreationDate": None}},
    "svg": {"metadata": {"Creator": MAKER, "Date": None}},
    "png": {"metadata": {"Software": MAKER}},
    "tif": _TIFF,
    "tiff": _TIFF,
}


def looks_of(analysis: Analysis, choices: Choices) -> Looks:
    """The report's looks, so that a protein keeps its colour, unless those have run out."""
    fits = analysis.proteins
    constructs = {fit.curve.construct or fit.name for fit in fits}
    return Looks(fits if len(constructs) <= len(COLOURS) else choices.drawn(fits), choices.color)


def draw_figure(analysis: Analysis, choices: Choices, ax: Any = None) -> Figure:
    fits, looks = choices.drawn(analysis.proteins), looks_of(analysis, choices)
    series = series_of(fits)
    _refuse_missing_points(series, choices)
    _refuse_equal_looks(fits, looks)
    heading = curve.heading_of(fits, looks, choices, curve.JOURNAL_SIZE)
    if ax is None:
        return curve.draw_sheet(series, looks, choices, heading, curve.JOURNAL_SIZE)
    return _draw_into(list(np.ravel(ax)), series, looks, choices, heading)


def figure_file(analysis: Analysis, choices: Choices, kind: str) -> bytes:
    """The figure in one of `FORMATS`, whatever Matplotlib style the user has set."""
    file = BytesIO()
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        draw_figure(analysis, choices).savefig(file, format=kind, dpi=_DPI, **FORMATS[kind])
    return file.getvalue()


def _draw_into(
    given: list[Axes], series: list[Series], looks: Looks, choices: Choices, heading: curve.Heading
) -> Any:
    """The axes keep their size and their style. Residuals take the axes after their panel's."""
    panels, each = panels_of(series), 2 if choices.residuals else 1
    if len(given) != each * len(panels):
        raise InputError(
            f"This figure takes {each * len(panels)} axes, and `ax` has {len(given)}.",
            remedy("Pass a list of so many, or leave out `ax`."),
            code="wrong_axes",
        )
    for index, panel in enumerate(panels):
        main, last = given[each * index], given[each * index + each - 1]
        x, y = curve.axis_titles(panel, panels[0][0], choices)
        curve_panel.draw_panel(main, panel, looks, choices)
        main.set_ylabel(y, parse_math=False)
        last.set_xlabel(x, parse_math=False)
        if choices.residuals:
            curve_panel.draw_residuals(last, panel, looks, choices)
            last.set_ylabel(curve.RESIDUALS)
        common = [] if index else [key for group in heading.keys for key in group]
        _legend_above(main, heading.stamps, heading.curves[index] + common)
    return given[0].figure


def _legend_above(axes: Axes, stamps: list[str], keys: list[Key]) -> None:
    warnings: list[Key] = [(text, {"linestyle": "none"}) for text in stamps]
    entries = warnings + keys
    if not entries:
        return
    handles = [Line2D([], [], **style) for _, style in entries]
    above: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 2}
    # The texts are set afterwards, since Matplotlib would drop one that starts with _.
    legend = axes.legend(handles, ["key"] * len(handles), frameon=False, **above)
    for shown, (text, _) in zip(legend.get_texts(), entries, strict=True):
        colour = ALARM if text in stamps else INK
        shown.set(text=text, **lettering(text, float(shown.get_fontsize()), colour))


def _refuse_missing_points(series: Sequence[Series], choices: Choices) -> None:
    if choices.points in kinds_of_points(series):
        return
    cause = f"these curves have no single {choices.points} behind their means."
    advice = remedy("Use {}.", Setting("points", "means"))
    raise InputError(cause, advice, code="no_such_points", field=Setting("points", choices.points))


def _refuse_equal_looks(fits: Sequence[ProteinFit], looks: Looks) -> None:
    if len({looks[fit.name] for fit in fits}) < len(fits):
        raise InputError(
            f"{len(fits)} curves are too many to tell apart in one figure.",
            remedy(
                "Choose fewer with {}, or give each a {}.", Setting("protein"), Setting("color")
            ),
            code="too_many_curves",
        )
