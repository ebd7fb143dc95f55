"""The fit that a referee knows, beside ours, and what it says of cooperativity."""

import math

from diffcap_infer.analysis.least_squares import LeastSquares
from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.report.grids import Grid, Row
from diffcap_infer.report.names import listing
from diffcap_infer.report.quoted import NM_IN_UM
from diffcap_infer.report.rounding import format_exact, format_number, format_unit
from diffcap_infer.report.sentences import has_notice, of_capture

_CLEAR_ERRORS = 2.0
_NAMES = ("K_half", "v_max", "v0", "hill")
_TITLES = {"hyperbola": "hyperbola", "hill": "Hill curve"}


def beside_ours(fit: ProteinFit) -> str:
    """The hyperbola and why our interval differs, and then the Hill coefficient."""
    found = fit.least_squares.get("hyperbola")
    if found is None or has_notice(fit, "no_effect") or (fit.shape and fit.shape.wild):
        return ""
    if found.ambiguous:
        return "Least squares, as in Prism, finds no hyperbola that can be quoted."
    unit = format_unit(fit.curve.velocity_unit)
    return (
        "Least squares, as in Prism, gives a hyperbola with "
        f"K_half = {_with_error(found, 'K_half')} nM and v_max = {_with_error(found, 'v_max')} "
        f"{unit} (± SE; R² = {found.r_squared:.3f}). "
        f"{_why_ours_differs(fit)} {_cooperativity(fit)}"
    ).strip()


def hyperbola_k(fit: ProteinFit) -> str:
    """Such as "8.9 ± 1.5 nM", or "" if least squares gives none."""
    found = fit.least_squares.get("hyperbola")
    if found is None or found.ambiguous or has_notice(fit, "no_effect"):
        return ""
    if fit.curve.titrates_monomer:
        return f"{_with_error(found, 'K_half', NM_IN_UM)} µM"
    return f"{_with_error(found, 'K_half')} nM"


def _why_ours_differs(fit: ProteinFit) -> str:
    at, reasons = fit.conditions, []
    if fit.days:
        reasons.append("for days that differ")
    if (at.n > 1).any():
        reasons.append("for the error that a chamber's filaments share")
    elif at.has_errors:
        reasons.append("for the stated errors")
    if len(set(at.sites)) > 1 and fit.model.mechanism.uses_length:
        reasons.append("for the filaments' lengths")
    if fit.model.mechanism.uses_length or not of_capture(fit):
        reasons.append("for shapes other than a hyperbola")
    if not reasons:
        return "Ours is the whole posterior, and not a symmetric approximation of it."
    return f"Our intervals differ since they allow {listing(reasons)}."


def _cooperativity(fit: ProteinFit) -> str:
    found, shape = fit.least_squares.get("hill"), fit.shape
    if found is None or found.ambiguous or not found.errors["hill"]:
        return ""
    text = f"A Hill curve has a coefficient of {_with_error(found, 'hill')}"
    if not (shape and fit.model.mechanism.corrected_by_lattice) or shape.failure == "decline":
        return f"{text}."
    if not shape.slope:
        return f"{text}, from too few conditions to tell whether that is more than capture gives."
    _, lower, upper = map(format_number, shape.slope)
    text += f", and capture alone predicts {lower if lower == upper else f'{lower} to {upper}'}"
    if shape.failure == "steeper":
        return f"{text}: the curve is steeper, as it would be if the protein were cooperative."
    if found.values["hill"] - _CLEAR_ERRORS * found.errors["hill"] > shape.slope[2]:
        return f"{text}. The scatter between conditions could still explain that excess."
    return f"{text}: no sign of cooperativity."


def _with_error(found: LeastSquares, name: str, unit: float = 1.0) -> str:
    """The error to two digits, and the value to the same place."""
    value, error = found.values[name] / unit, found.errors[name] / unit
    if not (error and value):
        return f"{format_exact(value)} (fixed)" if not error else f"0 ± {format_number(error)}"
    ahead = math.floor(math.log10(abs(value))) - math.floor(math.log10(error))
    return f"{format_number(value, min(max(2 + ahead, 2), 6))} ± {format_number(error)}"


def table(fit: ProteinFit) -> Grid:
    rows = []
    for kind, found in fit.least_squares.items():
        if found.ambiguous:
            cells = ["ambiguous", "", "", "", "", str(found.dof)]
        else:
            cells = [_with_error(found, name) if name in found.values else "" for name in _NAMES]
            cells += [f"{found.r_squared:.4f}", str(found.dof)]
        rows.append(Row((_TITLES[kind], *cells)))
    unit = format_unit(fit.curve.velocity_unit)
    titles = "K_half (nM)", f"v_max ({unit})", f"v0 ({unit})", "Hill coefficient", "R²", "dof"
    return Grid(("least squares", *titles), rows)
