"""What the report of a screen shows: one row a protein, and one line a kind of warning."""

from typing import Any, NamedTuple

from diffcap_infer.analysis.results import ESTIMATED, Analysis, Comparison, Estimate, ProteinFit
from diffcap_infer.messages import Notice
from diffcap_infer.report import grids
from diffcap_infer.report.rounding import is_quotable
from diffcap_infer.report.short_answer import warnings_of

_QUANTITIES = "K_half", "v_max"


class Cell(NamedTuple):
    text: str
    value: float | None = None
    """What it sorts by, in a column of numbers. What is not determined comes last."""


def screen_page(analysis: Analysis) -> dict[str, Any]:
    """The template's variables."""
    overview, against = grids.overview(analysis), grids.comparison_overview(analysis)
    names = grids.compared_names(analysis.comparisons)
    # Under conditions, a curve's row shows the first of its comparisons.
    compared: dict[str, tuple[list[Comparison], grids.Row]] = {}
    for group, row in zip(grids.comparison_groups(analysis), against.rows, strict=True):
        compared.setdefault(group[0].protein, (group, row))
    header = [*overview.header[:-1], *against.header[1:] * bool(compared), "check", "warnings"]
    rows = []
    for fit, row in zip(analysis.proteins, overview.rows, strict=True):
        name, *values, status = row.cells
        cells = [Cell(name), *map(Cell, values, _values(fit, analysis.proteins[0]))]
        if fit.name in compared:
            group, own = compared[fit.name]
            cells += map(Cell, own.cells[1:], [*_ratios(group, names), None])
        elif compared:
            cells += map(Cell, [*[""] * len(names), "reference"])
        codes = " ".join(dict.fromkeys(notice.code for notice in warnings_of(fit)))
        rows.append((row.tone, [*cells, Cell(status), Cell(codes)]))
    return {"header": header, "rows": rows, "kinds": _warning_kinds(analysis)}


def _values(fit: ProteinFit, first: ProteinFit) -> list[float | None]:
    """In the units of `first`."""
    units = fit.curve.velocity_unit, first.curve.velocity_unit
    factors = 1.0, fit.config.filament.velocity_factor(*units)
    found = map(_number, (fit.estimates[name] for name in _QUANTITIES))
    return [value and value * factor for value, factor in zip(found, factors, strict=True)]


def _number(estimate: Estimate) -> float | None:
    if estimate.determined_by in (*ESTIMATED, "fixed"):
        return estimate.median
    return estimate.at_most if estimate.at_least is None else estimate.at_least


def _ratios(comparisons: list[Comparison], names: list[str]) -> list[float | None]:
    found = {c.parameter: c.median for c in comparisons if c.kind == "ratio" and is_quotable(c)}
    return [found.get(name) for name in names]


def _warning_kinds(analysis: Analysis) -> list[tuple[str, int, str, Notice]]:
    """(code, how many proteins have it, the first of them, its warning), the commonest first."""
    found: dict[str, dict[str, Notice]] = {}
    for fit in analysis.proteins:
        for notice in warnings_of(fit):
            found.setdefault(notice.code, {}).setdefault(fit.name, notice)
    kinds = [(code, len(each), *next(iter(each.items()))) for code, each in found.items()]
    return sorted(kinds, key=lambda kind: -kind[1])
