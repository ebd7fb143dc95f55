"""The figure of the curves, for a journal and for the report alike."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.report.choices import Choices
from diffcap_infer.report.doubts import stamps
from diffcap_infer.report.figures import curve_panel, marks, scales
from diffcap_infer.report.figures.lettering import INK, LINE, drawable, text_width, wrapped
from diffcap_infer.report.figures.looks import Look, Looks
from diffcap_infer.report.figures.sheet import ALARM, GREY, WIDTH, Key, Legend, Sheet, swatch
from diffcap_infer.report.names import listing
from diffcap_infer.report.plotted import Series, error_words, panels_of, series_of
from diffcap_infer.report.rounding import format_percent

MM = 1 / 25.4
JOURNAL_SIZE, REPORT_SIZE = 7.0, 8.0
"""The size of all text, in points. Journals allow 5 to 7."""
RESIDUALS = "Residual"
_REPORT_MM = 120.0
"""One panel of this width stands beside the answer, on the first screen."""
_LABEL_LINES = 2.5
"""A name is cut only if it would take more of the legend's lines than this."""

# The layout, in inches.
_EDGE, _RIGHT, _GAP = 0.04, 0.16, 0.1
_NARROWEST_CELL = 2.4
_ASPECT, _HEIGHTS = 0.68, (1.2, 2.9)
"""A panel's height over its width, and the least and the most that this may give."""
_LOWEST_PANEL, _RESIDUAL_HEIGHT = 0.6, 0.55


class Heading(NamedTuple):
    """What stands above the axes, so that it covers nothing."""

    title: str
    stamps: list[str]
    curves: list[list[Key]]
    """The keys of each panel's own lines."""
    keys: list[list[Key]]
    """Groups of keys that hold for all panels."""


def draw_curves(fits: Sequence[ProteinFit], looks: Looks, interval: float) -> Sheet:
    """The report's figure. It has residuals, names even a single protein and explains its marks."""
    series = series_of(fits)
    by_day = len(series) == 1 and series[0].has_days
    choices = Choices(
        width_mm=_REPORT_MM if len(panels_of(series)) == 1 else WIDTH / MM,
        points="filaments" if by_day else "means",
        residuals=True,
    )
    heading = heading_of(fits, looks, choices, REPORT_SIZE)
    errors, percent = error_words(series), format_percent(interval)
    explained: list[Key] = [
        (f"mean ± {errors}" if errors else "measured", Look(GREY).dots()),
        (f"{percent} credible band", swatch(GREY, marks.BAND_ALPHA)),
    ]
    if by_day:
        explained = [explained[1], (f"{percent} of new days", curve_panel.NEW_DAY)]
    heading.keys.append(explained)
    if len(fits) == 1:
        title = looks.labels(choices.width_mm * MM - 2 * _EDGE, REPORT_SIZE)[fits[0].name]
        heading = heading._replace(title=title)
    return draw_sheet(series, looks, choices, heading, REPORT_SIZE, new_day=by_day)


def heading_of(fits: Sequence[ProteinFit], looks: Looks, choices: Choices, size: float) -> Heading:
    """A figure travels without its report, so it names each fit that cannot be trusted."""
    series = series_of(fits)
    names = looks.labels(_LABEL_LINES * (choices.width_mm * MM - 0.5), size)
    names |= {name: drawable(text) for name, text in choices.label.items()}
    is_named = len(fits) > 1 or fits[0].name in choices.label

    def key(each: Series) -> Key:
        look = curve_panel.look_of(each, looks)
        words = [names[each.fit.name] if is_named else "", drawable(each.detail)]
        has_own_mark = choices.points == "means" or not each.has_days
        return ", ".join(filter(None, words)), (look.dots() if has_own_mark else {}) | look.line()

    curves = [[k for k in map(key, panel) if k[0]] for panel in panels_of(series)]
    days = [] if choices.points == "means" else curve_panel.days_of(series)
    doubted: dict[str, list[str]] = {}
    for fit in fits:
        for stamp in stamps(fit):
            doubted.setdefault(stamp, []).append(names[fit.name])
    return Heading(
        "",
        [
            f"{stamp}: {listing(whom)}" if len(fits) > 1 else stamp
            for stamp, whom in doubted.items()
        ],
        curves,
        [curve_panel.day_keys(days, size), curve_panel.wild_keys(series)],
    )


def axis_titles(panel: Sequence[Series], first: Series, choices: Choices) -> tuple[str, str]:
    """The user's own titles stand for those of the first panel, wherever those recur."""
    x, y = panel[0].x_title, panel[0].y_title
    if choices.x_label and x == first.x_title:
        x = choices.x_label
    if choices.y_label and y == first.y_title:
        y = choices.y_label
    return drawable(x), drawable(y)


def draw_sheet(
    series: Sequence[Series],
    looks: Looks,
    choices: Choices,
    heading: Heading,
    size: float,
    new_day: bool = False,
) -> Sheet:
    """A panel for each pair of axes that the series need, side by side where there is room."""
    panels, width, line = panels_of(series), choices.width_mm * MM, LINE * size
    columns = max(min(len(panels), int(width / _NARROWEST_CELL)), 1)
    rows, cell = -(-len(panels) // columns), width / columns
    titles = [axis_titles(panel, panels[0][0], choices) for panel in panels]

    lines = [(heading.title, INK)] if heading.title else []
    for stamp in heading.stamps:
        lines += [(text, ALARM) for text in wrapped(stamp, width - 2 * _EDGE, size)]
    beside = _EDGE + line + scales.tick_room(size)
    common, indent = _legend(heading.keys, width, beside, size)
    legends = [_legend([keys], cell, beside, size) for keys in heading.curves]
    top, keyed = _EDGE + line * len(lines) + common.height, max(x.height for x, _ in legends) + _GAP

    # A title that is longer than its axis takes more lines, and those come off the other axis.
    x_titles = [wrapped(x, cell - beside - _RIGHT, size) for x, _ in titles]
    below = 0.09 + line * (1 + max(map(len, x_titles))) + _EDGE
    extra = _RESIDUAL_HEIGHT + _GAP if choices.residuals else 0.0
    height = min(max(_ASPECT * (cell - beside - _RIGHT), _HEIGHTS[0]), _HEIGHTS[1])
    if choices.height_mm:
        height = (choices.height_mm * MM - top + _GAP) / rows - _GAP - keyed - extra - below
    y_titles = [wrapped(y, max(height, _LOWEST_PANEL), size) for _, y in titles]
    beside += line * (max(map(len, y_titles)) - 1)
    _refuse_cramped(cell - beside - _RIGHT, height, choices)

    step = keyed + height + extra + below + _GAP
    sheet = Sheet(width, top + rows * step - _GAP)
    for number, (text, colour) in enumerate(lines, start=1):
        sheet.write(_EDGE, _EDGE + line * (number - 0.3), text, size, colour)
    sheet.key(indent, _EDGE + line * len(lines), common)
    for index, panel in enumerate(panels):
        left, above = cell * (index % columns), top + step * (index // columns)
        legend, indent = legends[index]
        sheet.key(left + indent, above, legend)
        left, above = left + beside, above + keyed
        across = cell - beside - _RIGHT
        x, y = "\n".join(x_titles[index]), "\n".join(y_titles[index])
        main = sheet.panel(left, above, across, height, "" if extra else x, y, size)
        curve_panel.draw_panel(main, panel, looks, choices, new_day)
        own = [main]
        if choices.residuals:
            above += height + _GAP
            own.append(sheet.panel(left, above, across, _RESIDUAL_HEIGHT, x, RESIDUALS, size))
            curve_panel.draw_residuals(own[1], panel, looks, choices)
            main.tick_params(labelbottom=False)
        _close_up(own, across, size)
    return sheet


def _legend(
    keys: list[list[Key]], width: float, beside: float, size: float
) -> tuple[Legend, float]:
    """The legend and its indent. It starts with the axes, unless that costs it another row."""
    flush = Legend(*keys, inches=width - beside - _EDGE, size=size)
    wide = Legend(*keys, inches=width - 2 * _EDGE, size=size)
    return (flush, beside) if flush.height <= wide.height else (wide, _EDGE)


def _close_up(stacked: Sequence[Axes], inches: float, size: float) -> None:
    """Set the y titles of these axes in one line, as near as their ticks allow."""
    widest = 0.0
    for axes in stacked:
        turned = scales.turn_long_ticks(axes)
        texts = map(scales.tick_text, scales.y_ticks(axes))
        widths = [LINE * size] if turned else [text_width(text, size) for text in texts]
        widest = max(widest, *widths, 0.0)
    for axes in stacked:
        axes.yaxis.set_label_coords(-(scales.BESIDE_TICKS + widest) / inches, 0.5)


def _refuse_cramped(across: float, height: float, choices: Choices) -> None:
    if min(across, height) < _LOWEST_PANEL:
        option = "height_mm" if choices.height_mm and height < _LOWEST_PANEL else "width_mm"
        raise InputError(
            "the legend and the titles leave no room for the axes.",
            remedy("Make it larger, or choose fewer curves or shorter labels."),
            code="figure_too_small",
            field=Setting(option),
        )
