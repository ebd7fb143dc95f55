"""What makes a fit's numbers untrustworthy. The text, the tables and the figures all ask here."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from diffcap_infer.analysis.results import Analysis, ProteinFit
from diffcap_infer.messages import Notice, Setting, as_flag, grouped
from diffcap_infer.report.names import count, listing
from diffcap_infer.report.sentences import has_notice, label

NOT_CONVERGED, CHECK_FAILED, WILD_POINT = "NOT CONVERGED", "CHECK FAILED", "WILD POINT"
_MOST_MISFITS = 3
_SHAPE_CODES = {
    "shape_steeper": "Steeper than the model allows",
    "shape_shallower": "Shallower than the model allows",
    "shape_declines": "Rising and then falling, so that no estimate is given",
    "outlier": "With a point far off the curve, which the report names",
    "monomer_law": "Depending on the monomer otherwise than the fitted law has it",
}


class _Doubt(NamedTuple):
    stamp: str
    applies: Callable[[ProteinFit], bool]
    sentence: str
    """It has a {} for the names of the proteins."""


def _has_wrong_shape(fit: ProteinFit) -> bool:
    return bool(fit.shape and fit.shape.failure) or has_notice(fit, "monomer_law")


def _is_unlike_the_lattice(fit: ProteinFit) -> bool:
    failed = fit.check is not None and fit.check.verdict == "inconsistent"
    return failed and not _has_wrong_shape(fit)


def _has_biased_course(fit: ProteinFit) -> bool:
    missed = bool(fit.conditions.timed.any()) and has_notice(fit, "model_gap")
    return missed and not _has_wrong_shape(fit)


_DOUBTS = (
    _Doubt(
        CHECK_FAILED,
        _is_unlike_the_lattice,
        "The data of {} do not look like simulations of the fitted lattice, so the intervals may "
        "mislead.",
    ),
    _Doubt(
        CHECK_FAILED,
        _has_biased_course,
        "The mean field misses the lattice's time course for {}, so do not quote its rates.",
    ),
    _Doubt(
        "CORRECTION UNSETTLED",
        lambda fit: fit.corrected is not None and not fit.corrected.settled,
        "The lattice correction did not settle for {}, so the estimates may be biased.",
    ),
    _Doubt(
        "DATA CONFLICT",
        lambda fit: has_notice(fit, "molecules_conflict"),
        "The single molecules of {} contradict the rest of the evidence, so the estimates are a "
        "compromise. See the warning.",
    ),
)


def stamps(fit: ProteinFit) -> list[str]:
    """The words that go wherever this fit's numbers or its curve go, the gravest first."""
    found = [] if fit.diagnostics.converged else [NOT_CONVERGED]
    if _has_wrong_shape(fit):
        found.append(WILD_POINT if fit.shape and fit.shape.wild else CHECK_FAILED)
    found += [doubt.stamp for doubt in _DOUBTS if doubt.applies(fit)]
    return list(dict.fromkeys(found))


def unconverged(analysis: Analysis) -> list[str]:
    return [
        label(fit.name) + (f" ({fit.model})" if analysis.alternatives else "")
        for fit in (*analysis.proteins, *analysis.alternatives)
        if not fit.diagnostics.converged
    ] + [
        f"the comparison of {label(pair.protein)}"
        for pair in analysis.pair_fits
        if not pair.diagnostics.converged
    ]


def alarms(analysis: Analysis, name: Callable[[Setting], str] | None = as_flag) -> list[str]:
    """What a reader must know before believing any number.

    `name` words the settings that a remedy speaks of. Without it, no remedy is given.
    """
    lines = []
    if names := unconverged(analysis):
        lines.append(f"Sampling did not converge for {listing(names)}. Do not quote those numbers.")
    lines += _misfits(analysis.proteins, name)
    for doubt in _DOUBTS:
        if names := [label(fit.name) for fit in analysis.proteins if doubt.applies(fit)]:
            lines.append(doubt.sentence.format(listing(names)))
    if analysis.failures:
        names = [label(failure.curve.protein) for failure in analysis.failures]
        lines.append(f"{count(len(names), 'curve')} could not be fitted: {listing(names)}.")
    return lines


def _misfit(fit: ProteinFit) -> Notice:
    """The warning that says what is wrong with the shape."""
    codes = _SHAPE_CODES if fit.shape and fit.shape.failure else ("monomer_law",)
    return next(notice for notice in fit.notices if notice.code in codes)


def _misfits(fits: Sequence[ProteinFit], name: Callable[[Setting], str] | None) -> list[str]:
    """Each wrong shape with its remedy. Of many, each kind is told once."""
    found = [(label(fit.name), _misfit(fit)) for fit in fits if _has_wrong_shape(fit)]
    if len(found) > _MOST_MISFITS:
        kinds: dict[str, list[str]] = {}
        for protein, notice in found:
            kinds.setdefault(notice.code, []).append(protein)
        return [f"{_SHAPE_CODES[code]}: {listing(names, most=8)}." for code, names in kinds.items()]
    lines = []
    for notice, proteins in grouped(found).items():
        whose = f"{listing(proteins)}: " if len(fits) > 1 else ""
        lines.append(whose + (notice.worded(name) if name else notice.cause))
    return lines
