"""Comparisons of proteins in plain sentences."""

from collections.abc import Sequence
from decimal import ROUND_CEILING

from diffcap_infer.analysis.misfit import REJECTED_SHAPE
from diffcap_infer.analysis.results import BORROWED, DIFFERENT, Analysis, Comparison
from diffcap_infer.model.parts import of_the_experiment, repeats
from diffcap_infer.report.glossary import MANY_PROTEINS
from diffcap_infer.report.names import listing
from diffcap_infer.report.rounding import (
    comparison_parts,
    format_comparison,
    format_exact,
    format_number,
    format_percent,
    format_unit,
    is_quotable,
    round_interval,
)
from diffcap_infer.report.sentences import label

_EFFECT = "effect"


def pairs(analysis: Analysis) -> dict[tuple[str, str], list[Comparison]]:
    """The comparisons by (protein, reference)."""
    grouped: dict[tuple[str, str], list[Comparison]] = {}
    for comparison in analysis.comparisons:
        if not comparison.is_interaction:
            grouped.setdefault((comparison.protein, comparison.reference), []).append(comparison)
    return grouped


def without_repeats(comparisons: Sequence[Comparison]) -> list[Comparison]:
    same_as = repeats()
    told = {(c.protein, c.parameter) for c in comparisons}
    return [c for c in comparisons if (c.protein, same_as.get(c.parameter)) not in told]


def conclusion(c: Comparison) -> str:
    """The conclusion that allows for the number of claims, where the result has it."""
    return c.screen_conclusion or c.conclusion


def screen_note(comparisons: Sequence[Comparison]) -> str:
    """Says that the conclusions allow for the number of proteins, and where that mattered."""
    proteins = {c.protein for c in comparisons if c.screen_conclusion}
    if len(proteins) < 2:
        return ""
    text = f"These conclusions allow for {len(proteins)} comparisons with one reference."
    aside = of_the_experiment()
    doubted = [
        f"{label(c.protein)} in {c.parameter}"
        for c in without_repeats(comparisons)
        if conclusion(c) != c.conclusion and c.parameter not in aside
    ]
    if doubted:
        text += f" Taken alone, these would differ too: {listing(doubted, most=6)}."
    return text


def concluded(comparisons: Sequence[Comparison], *conclusions: str) -> list[Comparison]:
    """One pair's comparisons with these conclusions, among those that describe the proteins."""
    aside = of_the_experiment()
    own = [c for c in comparisons if c.parameter not in aside]
    return without_repeats([c for c in own if conclusion(c) in conclusions])


def pair_answer(comparisons: Sequence[Comparison], interval: float) -> str:
    """Whether one protein differs from the reference, in what, and by how much."""
    protein, reference = label(comparisons[0].protein), label(comparisons[0].reference)
    different = concluded(comparisons, *DIFFERENT)
    same, undecided = concluded(comparisons, "equivalent"), concluded(comparisons, "undecided")
    effect = next((c for c in comparisons if c.parameter == _EFFECT and is_quotable(c)), None)
    if different:
        parts = [f"{protein} differs from {reference}."]
    elif undecided:
        parts = [f"The data show no clear difference between {protein} and {reference}."]
    elif same:
        parts = [f"{protein} and {reference} are practically the same, as far as the data go."]
    else:
        parts = [
            f"The data cannot say whether {protein} differs from {reference}: they determine no "
            "property of both proteins."
        ]
    if effect:
        parts.append(f"Over the measured range, {_change(effect)}.")
    if details := [_change(c) for c in different if c is not effect]:
        parts.append(f"In detail, {listing(details, most=5)}.")
    if different and all(map(_within_the_margin, different)):
        parts.append("That is within the range of practical equivalence.")
    undecided, same = ([c for c in each if c is not effect] for each in (undecided, same))
    if same:
        names = listing([f"{c.parameter} ({equivalence_range(c)})" for c in same], most=5)
        parts.append(f"They are equivalent in {names}.")
    if undecided and different:
        names = listing([c.parameter for c in undecided], "or")
        parts.append(f"The data cannot say whether they differ in {names}.")
    elif undecided:
        room = listing([_room(c) for c in undecided], most=4)
        parts.append(
            f"A difference is not ruled out: by the {format_percent(interval)} intervals, {room}."
        )
    parts += [
        f"The velocity without protein is not the same: {_change(c)}. That points to a "
        "difference between the experiments."
        for c in comparisons
        if c.parameter == "v0" and conclusion(c) in DIFFERENT
    ]
    assumed = {x for c in (*different, *same) for x in c.rests_on.split("; ") if x}
    parts += [f"Some of this rests on {listing(sorted(assumed))}."] if assumed else []
    return " ".join(parts)


def batch_comparison(analysis: Analysis) -> str:
    """The comparison of more proteins than can each have a paragraph."""
    different, same, open_cases = [], [], []
    for (protein, _), comparisons in pairs(analysis).items():
        if concluded(comparisons, *DIFFERENT):
            different.append(label(protein))
        elif concluded(comparisons, "equivalent") and not concluded(comparisons, "undecided"):
            same.append(label(protein))
        else:
            open_cases.append(label(protein))
    reference, total = label(analysis.comparisons[0].reference), len(pairs(analysis))
    verb = "differs" if len(different) < 2 else "differ"
    text = f"{len(different) or 'None'} of {total} proteins clearly {verb} from {reference}."
    if same:
        text += f" Practically the same: {listing(same, most=8)}."
    if open_cases:
        text += f" The data cannot say for {listing(open_cases, 'or', most=8)}."
    return text


def differences(analysis: Analysis) -> list[str]:
    """A line for each protein that differs from the reference."""
    lines = [
        f"{label(protein)}: {listing([_change(c) for c in different], most=3)}."
        for (protein, _), comparisons in pairs(analysis).items()
        if (different := concluded(comparisons, *DIFFERENT))
    ]
    if len(lines) <= MANY_PROTEINS:
        return lines
    return [*lines[: MANY_PROTEINS - 1], f"{len(lines) - MANY_PROTEINS + 1} more are listed below."]


def equivalence_range(c: Comparison) -> str:
    lower, upper = (
        format_exact(end, 3 if c.kind == "ratio" else 2)
        for end in (c.equivalent_lower, c.equivalent_upper)
    )
    return f"{c.kind} within {lower} to {upper} {format_unit(c.unit)}".rstrip()


def _within_the_margin(c: Comparison) -> bool:
    return is_quotable(c) and c.equivalent_lower <= c.lower and c.upper <= c.equivalent_upper


def _change(c: Comparison) -> str:
    value, ends = comparison_parts(c)
    name = "its effect" if c.parameter == _EFFECT else c.parameter
    if not ends:
        return f"{name} is {c.conclusion} (the data do not say by how much)"
    if c.kind != "ratio":
        return f"{name} differs by {format_comparison(c)}"
    if c.upper < 0:
        return f"{name} is reversed, at {value} times the reference's ({ends})"
    if c.lower <= 0:  # it may have no activity at all, so only the most that it can have is told
        most = format_number(100 * c.upper, 2, ROUND_CEILING)
        return f"{name} is at most {most}% of the reference's"
    return f"{name} is {value} times as large ({ends})"


def explained(analysis: Analysis, protein: str) -> str:
    """Which single changes would each explain a K_half that differs, and what would decide."""
    own = [each for each in analysis.explanations if each.protein == protein]
    if not own:
        return ""
    changes = []
    for each in own:
        limit = "about" if each.exact else "at least" if each.factor > 1 else "at most"
        changes.append(f"{each.parameter} {limit} {format_number(each.factor)} times as large")
    measurements = listing([f"{each.measurement} for {each.parameter}" for each in own])
    return (
        f"Any one of these changes alone would explain its K_half: {listing(changes, 'or')}. "
        f"To decide, measure on both proteins {measurements}."
    )


def _room(c: Comparison) -> str:
    _, lower, upper = round_interval(c.median, c.lower, c.upper)
    if c.kind == "ratio":
        return f"{c.parameter} is {lower} to {upper} times as large"
    return f"{c.parameter} differs by {lower} to {upper} {format_unit(c.unit)}".rstrip()


def sharing_answer(analysis: Analysis) -> str:
    if not analysis.shared:
        return ""
    text = f"The proteins were fitted jointly, with {listing(analysis.shared)} in common."
    return f"{text} {analysis.sharing.conclusion}" if analysis.sharing else text


def left_out(comparisons: Sequence[Comparison]) -> str:
    """Names the quantities of a comparison about which nothing is concluded, and why."""
    reasons = {
        "shared": "shared by the fit",
        "fixed": "fixed",
        "measurement": "set by supplied measurements",
        "bound": "only bounded",
    }
    groups: dict[str, list[str]] = {}
    for c in comparisons:
        if c.conclusion == "none":
            reason = reasons.get(c.determined_by, "set by the prior")
            if c.rests_on.endswith(BORROWED):
                reason = f"resting on {BORROWED}"
            elif c.determined_by == "prior" and REJECTED_SHAPE in c.rests_on:
                reason = f"resting on {REJECTED_SHAPE}"
            groups.setdefault(reason, []).append(c.parameter)
    parts = [f"{listing(names, most=16)} ({reason})" for reason, names in groups.items()]
    return f"No conclusion on {'; '.join(parts)}." if parts else ""


def equivalence_note(comparisons: Sequence[Comparison]) -> str:
    """States the ranges of practical equivalence."""
    ranges = dict.fromkeys(
        f"a {equivalence_range(c)}" + ("" if c.kind == "ratio" else f" for {c.parameter}")
        for c in comparisons
        if c.conclusion != "none"
    )
    return f"Equivalent means {listing(list(ranges), 'or', most=5)}." if ranges else ""
