"""The curves as they were measured: a panel for each condition, and a colour for each protein."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.experiment.addresses import construct_of
from diffcap_infer.experiment.factors import condition_words
from diffcap_infer.report.choices import Choices
from diffcap_infer.report.doubts import stamps
from diffcap_infer.report.figures import curve_panel, scales
from diffcap_infer.report.figures.lettering import drawable, labels
from diffcap_infer.report.figures.looks import COLOURS, Look, Looks
from diffcap_infer.report.figures.sheet import ALARM, WIDTH, Key, Legend, Sheet
from diffcap_infer.report.plotted import Series, panels_of, series_of
from diffcap_infer.report.rounding import format_percent

_MOST_PANELS, _MOST_COLUMNS = 12, 3
# The layout, in inches.
_BESIDE, _RIGHT, _ABOVE, _BELOW, _ASPECT = 0.68, 0.17, 0.3, 0.5, 0.62


def has_conditions(fits: Sequence[ProteinFit]) -> bool:
    """Whether there are several proteins and several conditions, and few enough to draw."""
    constructs = {construct_of(fit.curve) for fit in fits}
    return 1 < len(constructs) <= len(COLOURS) and 1 < len(_by_condition(fits)) <= _MOST_PANELS


def draw_conditions(fits: Sequence[ProteinFit], looks: Looks, interval: float) -> Sheet:
    """Panels that show the same velocities have the same scale for them."""
    panels = _panels(fits)
    columns = 2 if len(panels) in (2, 4) else min(len(panels), _MOST_COLUMNS)
    cell = WIDTH / columns
    width = cell - _BESIDE - _RIGHT
    height = max(_ASPECT * width, 1.2)
    step, legend = _ABOVE + height + _BELOW, Legend(_keys(fits, looks), inches=WIDTH - 0.2)
    top = 0.34 + legend.height
    sheet = Sheet(WIDTH, top + step * -(-len(panels) // columns))
    sheet.headline(f"Means, fitted curves and their {format_percent(interval)} credible bands")
    sheet.key(0.1, 0.34, legend)

    titles = labels([condition for condition, _ in panels], cell - 0.3, 8.5)
    alike: dict[str, list[Axes]] = {}
    for index, (condition, panel) in enumerate(panels):
        left, above = _BESIDE + cell * (index % columns), top + _ABOVE + step * (index // columns)
        x, y = drawable(panel[0].x_title), panel[0].y_title
        axes = sheet.panel(left, above, width, height, x, y)
        curve_panel.draw_panel(axes, panel, looks, Choices())
        alike.setdefault(y, []).append(axes)
        sheet.write(left - 0.4, above - 0.16, titles[condition])
        if doubt := _doubt(panel, width + 0.4):
            sheet.write(left - 0.4, above - 0.04, doubt, 7.0, ALARM)
    for group in alike.values():
        _share_scale(group)
    return sheet


def _by_condition(fits: Sequence[ProteinFit]) -> dict[str, list[ProteinFit]]:
    found: dict[str, list[ProteinFit]] = {}
    for fit in fits:
        found.setdefault(condition_words(fit.curve.factors) or "no condition", []).append(fit)
    return found


def _panels(fits: Sequence[ProteinFit]) -> list[tuple[str, Sequence[Series]]]:
    """Each curve's main series, by condition. Those in other units get a panel of their own."""
    return [
        (condition, panel)
        for condition, own in _by_condition(fits).items()
        for panel in panels_of([s for fit in own for s in panels_of(series_of([fit]))[0]])
    ]


def _keys(fits: Sequence[ProteinFit], looks: Looks) -> list[Key]:
    colours = {construct_of(fit.curve): looks[fit.name].colour for fit in fits}
    names = labels(colours, WIDTH / 2)
    return [(names[construct], Look(colour).line(2.0)) for construct, colour in colours.items()]


def _doubt(panel: Sequence[Series], inches: float) -> str:
    """A figure travels without its report, so each panel names the fits that are in doubt."""
    doubted = {construct_of(s.fit.curve): found[0] for s in panel if (found := stamps(s.fit))}
    if not doubted:
        return ""
    kinds = set(doubted.values())
    text = f"{kinds.pop() if len(kinds) == 1 else 'IN DOUBT'}: {', '.join(doubted)}"
    return labels([text], inches, 7.0)[text]


def _share_scale(group: Sequence[Axes]) -> None:
    lows, highs = zip(*(axes.get_ylim() for axes in group), strict=True)
    for axes in group:
        axes.set_ylim(min(lows), max(highs))
        scales.turn_long_ticks(axes)
