"""Figures of an analysis, drawn without pyplot."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from diffcap_infer.analysis.results import Analysis, ProteinFit
from diffcap_infer.messages import InputError, Setting, remedy, unknown_name
from diffcap_infer.model.parts import all_readouts
from diffcap_infer.model.terms.readout import Readout
from diffcap_infer.model.terms.velocity import Velocity
from diffcap_infer.report import grids
from diffcap_infer.report.figures.capture_map import draw_map
from diffcap_infer.report.figures.check import draw_check, has_check
from diffcap_infer.report.figures.conditions import draw_conditions, has_conditions
from diffcap_infer.report.figures.curve import draw_curves
from diffcap_infer.report.figures.forest import draw_comparisons, drawable_comparisons
from diffcap_infer.report.figures.looks import Looks
from diffcap_infer.report.figures.models import draw_models
from diffcap_infer.report.figures.molecules import draw_molecules, has_molecules
from diffcap_infer.report.figures.multiples import draw_multiples
from diffcap_infer.report.figures.pairs import draw_pairs, has_pairs
from diffcap_infer.report.figures.priors import draw_priors
from diffcap_infer.report.figures.readouts import draw_readout, has_readout
from diffcap_infer.report.figures.trends import draw_trends, numeric_factors
from diffcap_infer.report.names import listing
from diffcap_infer.report.plotted import can_overlay
from diffcap_infer.report.sentences import of_capture

__all__ = ["KINDS", "draw"]


def _curve(analysis: Analysis, fits: list[ProteinFit]) -> Figure:
    routine = draw_curves if can_overlay(fits) else draw_multiples
    if has_conditions(fits):
        routine = draw_conditions
    return routine(fits, Looks(analysis.proteins), analysis.options.interval)


def _trends(analysis: Analysis, fits: list[ProteinFit]) -> Figure:
    if not numeric_factors(fits):
        raise _nothing("These curves differ in no factor whose levels are numbers.")
    return draw_trends(fits, Looks(analysis.proteins), analysis.options.interval)


def _check(analysis: Analysis, fits: list[ProteinFit]) -> Figure:
    fit = _only(fits, "check")
    if not has_check(fit):
        cause = f"{fit.name!r} has no lattice simulations to draw."
        if fit.check or not fit.model.mechanism.has_lattice:
            raise _nothing(
                f"{cause} {fit.check.reason if fit.check else 'Its model has no lattice.'}"
            )
        raise _nothing(cause, "Fit again without {}.", Setting("check", "no"))
    return draw_check(fit, Looks(analysis.proteins), analysis.options.interval)


def _molecules(analysis: Analysis, fits: list[ProteinFit]) -> Figure:
    fit = _only(fits, "molecules")
    if not (of_capture(fit) and has_molecules(fit)):
        cause = f"{fit.name!r} was fitted with no tracks or dwells."
        raise _nothing(cause, "Name their files in its config.")
    return draw_molecules(fit, Looks(analysis.proteins), analysis.options.interval)


def _priors(analysis: Analysis, fits: list[ProteinFit]) -> Figure:
    return draw_priors(_only(fits, "priors"), Looks(analysis.proteins))


def _pairs(analysis: Analysis, fits: list[ProteinFit]) -> Figure:
    fit = _only(fits, "pairs")
    if not has_pairs(fit):
        raise _nothing(f"{fit.name!r} has no pair of free quantities.", "Draw 'priors' instead.")
    return draw_pairs(fit, Looks(analysis.proteins))


def _map(analysis: Analysis, fits: list[ProteinFit]) -> Figure:
    if not of_capture(fits[0]):
        raise _nothing(
            f"The {fits[0].model.mechanism.title} model has no rates to place on the map."
        )
    return draw_map(fits, Looks(analysis.proteins), analysis.options.interval)


def _comparison(analysis: Analysis, fits: list[ProteinFit]) -> Figure:
    if not analysis.comparisons:
        raise _nothing("This result has no comparisons.", "Make one with `diffcap compare`.")
    names = {fit.name for fit in fits}
    groups = grids.comparison_groups(analysis)
    chosen = [group for group in groups if {group[0].protein, group[0].reference} & names]
    if not any(map(drawable_comparisons, chosen)):
        raise _nothing(
            "The data determine none of the compared quantities, so there is nothing to draw.",
            "Measure concentrations on both sides of K_half.",
        )
    return draw_comparisons(analysis, chosen, Looks(analysis.proteins))


def _models(analysis: Analysis, fits: list[ProteinFit]) -> Figure:
    if not analysis.alternatives:
        raise _nothing(
            "This result has one likelihood only.", "Fit again with {}.", Setting("model", "all")
        )
    name = _only(fits, "models").name
    ranking = next((ranking for ranking in analysis.rankings if ranking.protein == name), None)
    return draw_models(
        grids.candidates(analysis, name),
        ranking,
        Looks(analysis.proteins),
        analysis.options.interval,
    )


def _readout(kind: type[Readout], analysis: Analysis, fits: list[ProteinFit]) -> Figure:
    fit = _only(fits, kind.name)
    if not has_readout(fit, kind.name):
        cause = f"{fit.name!r} has no steady {kind.title} to draw."
        raise _nothing(cause, "Name its column with {}.", Setting(f"{kind.name}_column"))
    return draw_readout(fit, kind, Looks(analysis.proteins), analysis.options.interval)


def _nothing(cause: str, advice: str = "", *parts: Setting | str) -> InputError:
    return InputError(cause, remedy(advice, *parts), code="nothing_to_draw")


_DRAWERS: dict[str, Callable[[Analysis, list[ProteinFit]], Figure]] = {
    "curve": _curve,
    "trends": _trends,
    "check": _check,
    "priors": _priors,
    "pairs": _pairs,
    "map": _map,
    "comparison": _comparison,
    "models": _models,
    "molecules": _molecules,
    **{kind.name: partial(_readout, kind) for kind in all_readouts() if kind is not Velocity},
}
KINDS = tuple(_DRAWERS)


def draw(analysis: Analysis, kind: str = "curve", protein: str | None = None) -> Figure:
    """One of `KINDS`. Without `protein`, curve, trends, map and comparison show every protein."""
    if kind not in KINDS:
        raise unknown_name("kind of figure", str(kind), KINDS)
    fits = [fit for fit in analysis.proteins if protein in (None, fit.name)]
    if not fits:
        raise unknown_name("protein", str(protein), (fit.name for fit in analysis.proteins))
    return _DRAWERS[kind](analysis, fits)


def _only(fits: list[ProteinFit], kind: str) -> ProteinFit:
    if len(fits) > 1:
        names = listing([repr(fit.name) for fit in fits], "or")
        advice = remedy("Set `protein` to {}.", names)
        raise InputError(f"The figure {kind!r} shows one protein.", advice, code="several_proteins")
    return fits[0]
