"""What a comparison asks: its references, and what its curves have in common."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from diffcap_infer.analysis.questions import Questions, questions
from diffcap_infer.analysis.results import Analysis, Failure, JointFit
from diffcap_infer.experiment.addresses import construct_of, factor_named, names_level
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.options import positive
from diffcap_infer.messages import InputError, Progress, Setting, remedy, unknown_name
from diffcap_infer.model.protein import Protein
from diffcap_infer.model.sharing import for_joint_fit, needs_pair_fit
from diffcap_infer.pipeline.joint_fits import joint_fits, shared_by_address
from diffcap_infer.storage.checkpoints import CheckpointFolder

_LEVEL = Setting("reference_level")


class Contrast:
    """What a comparison asks."""

    def __init__(
        self,
        reference: str | None,
        share: str | Sequence[str] | None,
        equivalence: float,
        reference_level: Mapping[str, Any] | Sequence[str] | None = None,
    ) -> None:
        self.shared = shared_by_address(share)
        self.reference = None if reference is None else str(reference)
        self.levels = _stated_levels(reference_level)
        self.equivalence = positive("equivalence", equivalence)
        if self.equivalence <= 1:
            raise InputError(
                f"{equivalence} is no factor above 1.",
                remedy("Give one such as 1.25."),
                code="bad_value",
                field=Setting("equivalence"),
            )

    def questions(self, curves: Sequence[Curve], failures: Sequence[Failure] = ()) -> Questions:
        """The comparisons among these curves. Those of the `failures` cannot take part."""
        every = [*curves, *(failure.curve for failure in failures)]
        _refuse_other_titrants(curves)
        reference, levels = self._references(every)
        _refuse_unfit_reference(reference, levels, curves, failures)
        # By default a factor's reference level is the first at which the reference was fitted.
        for curve in sorted(curves, key=lambda curve: construct_of(curve) != reference):
            levels = curve.factors | levels
        in_order = {header: levels[header] for curve in curves for header in curve.factors}
        found = questions(curves, reference, in_order)
        if not found.pairs:
            raise failures[0].error() if failures else _nothing_to_compare(curves)
        return found

    def _references(self, curves: Sequence[Curve]) -> tuple[str, dict[str, str]]:
        """The reference protein, and those reference levels that the user chose."""
        levels = dict(_level(column, level, curves) for column, level in self.levels)
        constructs = list(dict.fromkeys(map(construct_of, curves)))
        if self.reference is None or self.reference in constructs:
            return self.reference or constructs[0], levels
        for curve in curves:
            if curve.protein == self.reference:
                return construct_of(curve), curve.factors | levels
        raise unknown_name("protein", self.reference, constructs, Setting("reference"))

    def prepared(
        self, proteins: Sequence[Protein], failures: Sequence[Failure]
    ) -> tuple[list[Protein], list[JointFit]]:
        """The proteins as they are to be fitted. What cannot be fitted together is refused."""
        by_name = {protein.curve.protein: protein for protein in proteins}
        curves = [protein.curve for protein in proteins]
        for pair in self.questions(curves, failures).pairs:
            both = by_name[pair.reference], by_name[pair.protein]
            if needs_pair_fit(*both):
                for_joint_fit(both)  # it refuses ties that differ, for example
        together = []
        for names, shared in joint_fits(self.shared, curves):
            joint = for_joint_fit([by_name[name] for name in names], shared)
            by_name |= zip(names, joint, strict=True)
            together.append(JointFit(names, joint[0].shared))
        return list(by_name.values()), together

    def applied_to(
        self,
        analysis: Analysis,
        progress: Progress,
        executor: Executor | None = None,
        checkpoints: CheckpointFolder | None = None,
    ) -> Analysis:
        from diffcap_infer.pipeline.comparing import Comparer

        # A file that could not be read is no curve of the design.
        failures = [failure for failure in analysis.failures if failure.curve.factors]
        asked = self.questions([fit.curve for fit in analysis.proteins], failures)
        return Comparer(analysis, self.equivalence, progress, executor, checkpoints).answer(asked)

    def of_finished(self, analyses: Sequence[Analysis], progress: Progress) -> Analysis:
        whole = Analysis.merged(analyses)
        if len({fit.name for fit in whole.proteins}) < len(whole.proteins):
            raise InputError(
                "Two fits have the same protein name.",
                remedy("Rename one, and fit it again."),
                code="same_name",
            )
        every = [analysis.options for analysis in analyses]
        kinds = {(each.model, each.noise, each.monomer_law, each.interval) for each in every}
        if len(analyses) > 1 and (len(kinds) > 1 or any(a.shared for a in analyses)):
            raise InputError(
                "These fits differ in model, law, noise or interval, or one is a joint fit.",
                remedy("Pass their data instead."),
                code="fits_differ",
            )
        return self.applied_to(whole, progress)


def _stated_levels(given: Mapping[str, Any] | Sequence[str] | None) -> list[tuple[str, str]]:
    """Pairs of a column and a level, as the user wrote them."""
    if isinstance(given, Mapping):
        stated = [(str(column), str(level)) for column, level in given.items()]
    else:
        items: Iterable[Any] = [given] if isinstance(given, str) else given or ()
        stated = [str(item).rpartition("=")[::2] for item in items]
    columns = [column.strip() for column, _ in stated]
    if not all(columns) or len(set(columns)) < len(columns):
        raise InputError(
            "this takes one level for each factor.",
            remedy("Write COLUMN=LEVEL, such as end=plus."),
            code="bad_value",
            field=_LEVEL,
        )
    return [(column.strip(), level.strip()) for column, level in stated]


def _level(column: str, level: str, curves: Sequence[Curve]) -> tuple[str, str]:
    """The header and the level, as the curves spell them."""
    headers = dict.fromkeys(header for curve in curves for header in curve.factors)
    if not headers:
        raise InputError(
            "these data have no factor.",
            remedy("Name the column that holds the condition with {}.", Setting("factor")),
            code="unknown_name",
            field=_LEVEL,
        )
    header = factor_named(column, curves)
    if header is None:
        raise unknown_name("factor", column, headers, _LEVEL)
    known = dict.fromkeys(curve.factors[header] for curve in curves if header in curve.factors)
    for each in known:
        if names_level(level, header, each):
            return header, each
    raise unknown_name("level", level, known, _LEVEL)


def _refuse_unfit_reference(
    reference: str, levels: Mapping[str, str], curves: Sequence[Curve], failures: Sequence[Failure]
) -> None:
    """If no curve is left of the reference protein or of a chosen level, say what became of it."""
    for failure in failures:
        if construct_of(failure.curve) == reference and reference not in map(construct_of, curves):
            raise failure.error()
        for chosen in levels.items() & failure.curve.factors.items():
            if not any(chosen in curve.factors.items() for curve in curves):
                raise failure.error()


def _refuse_other_titrants(curves: Sequence[Curve]) -> None:
    kinds = {curve.titrates_monomer: curve.protein for curve in curves}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]!r} is a curve against the monomer, and {kinds[False]!r} one against a "
            "protein, so they have nothing to compare.",
            remedy("Compare each kind by itself, or add the column that one of them lacks."),
            code="titrants_differ",
        )


def _nothing_to_compare(curves: Sequence[Curve]) -> InputError:
    if len(curves) == 1:
        return InputError(
            f"A comparison needs two proteins, and there is only {curves[0].protein!r}.",
            remedy("Add a file, or name the proteins in a `protein` column."),
            code="one_protein",
        )
    return InputError(
        f"No curve differs from a reference in just one thing. {curves[0].protein!r} and "
        f"{curves[1].protein!r} differ in several, whose effects cannot be told apart.",
        remedy(
            "Add the curves that lie between them, or choose another {}. If the conditions do not "
            "matter, use {}.",
            _LEVEL,
            Setting("factor", "none"),
        ),
        code="nothing_to_compare",
    )
