"""Comparisons of proteins and of conditions in plain sentences."""

from collections.abc import Sequence
from decimal import ROUND_CEILING

from diffcap_infer.analysis.misfit import REJECTED_SHAPE
from diffcap_infer.analysis.results import (
    BORROWED,
    DIFFERENT,
    OTHER_MONOMER,
    PROTEIN,
    Analysis,
    Comparison,
)
from diffcap_infer.report.glossary import MANY_PROTEINS
from diffcap_infer.report.groups import (
    concluded,
    conclusion,
    interactions,
    pair_title,
    pairs,
    subjects,
)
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
_DIFFERS, _SAME, _UNDECIDED, _OPEN = "differs", "same", "undecided", "open"
_WITHOUT_A_DIFFERENCE = {
    _SAME: "practically the same",
    _UNDECIDED: "no clear difference",
    _OPEN: "the data cannot say",
}
_DEPENDENCE = {
    _DIFFERS: "the mutation's effect depends on the condition",
    _UNDECIDED: "the mutation's effect does not clearly depend on the condition",
    _SAME: "the mutation's effect is practically the same in both conditions",
    _OPEN: "the data cannot say whether the mutation's effect depends on the condition",
}


def comparison_answer(analysis: Analysis) -> list[str]:
    """The short answer of any comparison: a headline, and then a line for each finding."""
    groups, crossed = list(pairs(analysis).values()), interactions(analysis)
    if len(groups) < 2:
        return [pair_answer(analysis, group) for group in groups]
    lines = _telling(groups, [_in_a_line(analysis, group) for group in groups])
    lines += _telling(crossed, [pair_answer(analysis, group) for group in crossed])
    return list(filter(None, [_headline(analysis), *lines, screen_note(analysis)]))


def _outcome(group: Sequence[Comparison]) -> str:
    if concluded(group, *DIFFERENT):
        return _DIFFERS
    if concluded(group, "undecided"):
        return _UNDECIDED
    return _SAME if concluded(group, "equivalent") else _OPEN


def _headline(analysis: Analysis) -> str:
    groups, crossed = list(pairs(analysis).values()), interactions(analysis)
    different = [_outcome(group) for group in groups].count(_DIFFERS)
    lead, ending = f"{different or 'None'} of {len(groups)}", "s" if different < 2 else ""
    references = {(group[0].reference, group[0].factor) for group in groups}
    if references == {(groups[0][0].reference, PROTEIN)}:
        return f"{lead} proteins clearly differ{ending} from {label(groups[0][0].reference)}."
    text = f"{lead} comparisons show{ending} a clear difference."
    outcomes = [_outcome(group) for group in crossed]
    if len(outcomes) < 2:
        return " ".join([text, *(_sentence(_DEPENDENCE[outcome]) for outcome in outcomes)])
    text += (
        " A mutation's effect clearly depends on the condition in "
        f"{outcomes.count(_DIFFERS) or 'none'} of {len(outcomes)} cases"
    )
    if _OPEN in outcomes:
        text += f", of which the data cannot judge {outcomes.count(_OPEN)}"
    return f"{text}."


def _telling(groups: Sequence[Sequence[Comparison]], lines: list[str]) -> list[str]:
    """The line of each group. If they are many, only those of the first that differ are told."""
    if len(lines) <= MANY_PROTEINS:
        return lines
    both = zip(groups, lines, strict=True)
    lines = [line for group, line in both if _outcome(group) == _DIFFERS]
    if len(lines) <= MANY_PROTEINS:
        return lines
    return [*lines[: MANY_PROTEINS - 1], f"{len(lines) - MANY_PROTEINS + 1} more are listed below."]


def _in_a_line(analysis: Analysis, group: Sequence[Comparison]) -> str:
    changes = [_change(c) for c in _differences(group)]
    found = listing(changes, most=3) or _WITHOUT_A_DIFFERENCE[_outcome(group)]
    return f"{pair_title(analysis, group)}: {found}."


def screen_note(analysis: Analysis) -> str:
    """Says that the conclusions allow for the number of comparisons, and where that mattered."""
    groups = [group for group in pairs(analysis).values() if group[0].screen_conclusion]
    if len(groups) < 2:
        return ""
    text = f"These conclusions allow for {len(groups)} comparisons."
    doubted = [
        f"{c.parameter} of {pair_title(analysis, group)}"
        for group in (*groups, *interactions(analysis))
        for c in concluded(group, "undecided", "equivalent")
        if c.conclusion in DIFFERENT
    ]
    if doubted:
        text += f" Taken alone, these would differ too: {listing(doubted, most=6)}."
    return text


def pair_answer(analysis: Analysis, group: Sequence[Comparison]) -> str:
    """Whether one curve differs from its reference, in what, and by how much."""
    if group[0].is_interaction:
        return _interaction_answer(analysis, group)
    own, reference, setting = subjects(analysis, group[0])
    leads = {
        _DIFFERS: f"{own} differs from {reference}{setting}.",
        _UNDECIDED: f"The data show no clear difference between {own} and {reference}{setting}.",
        _SAME: f"{own} and {reference} are practically the same{setting}, as far as the data go.",
        _OPEN: f"The data cannot say whether {own} differs from {reference}{setting}: they "
        "determine no property of both.",
    }
    parts, different = [leads[_outcome(group)]], _differences(group)
    told = [c for c in group if is_quotable(c) and c.conclusion != "none"]
    effect = next((c for c in told if c.parameter == _EFFECT), None)
    if effect:
        parts.append(f"Over the measured range, {_change(effect)}.")
    if details := [_change(c) for c in different if c is not effect]:
        parts.append(f"In detail, {listing(details, most=5)}.")
    if different and all(map(_within_the_margin, different)):
        parts.append("That is within the range of practical equivalence.")

    same, undecided = (
        [c for c in concluded(group, word) if c is not effect]
        for word in ("equivalent", "undecided")
    )
    if same:
        names = listing([f"{c.parameter} ({equivalence_range(c)})" for c in same], most=5)
        parts.append(f"They are equivalent in {names}.")
    if undecided and different:
        names = listing([c.parameter for c in undecided], "or")
        parts.append(f"The data cannot say whether they differ in {names}.")
    elif undecided:
        room = listing([_room(c) for c in undecided], most=4)
        level = format_percent(analysis.options.interval)
        parts.append(f"A difference is not ruled out: by the {level} intervals, {room}.")
    if analysis.proteins[0].curve.titrates_monomer:
        parts.append("The effect is the rise with the monomer, and no fold change in speed.")
    else:
        parts += [_baseline(c) for c in group if c.parameter == "v0" and conclusion(c) in DIFFERENT]
    return " ".join([*parts, *_assumed([*different, *same])])


def _differences(group: Sequence[Comparison]) -> list[Comparison]:
    """What differs. Of a curve without any effect, nothing else need be told."""
    different = concluded(group, *DIFFERENT)
    return [c for c in different if _may_be_nil(c)] or different


def _may_be_nil(c: Comparison) -> bool:
    return c.parameter == _EFFECT and c.kind == "ratio" and c.lower <= 0 <= c.upper


def _baseline(c: Comparison) -> str:
    text = f"The velocity without protein is not the same: {_change(c)}."
    if c.factor != PROTEIN:  # a condition may well act on the bare filament
        return text
    return f"{text} That points to a difference between the experiments."


def _assumed(comparisons: Sequence[Comparison]) -> list[str]:
    assumed = sorted({x for c in comparisons for x in c.rests_on.split("; ") if x})
    return [f"Some of this rests on {listing(assumed)}."] if assumed else []


def _interaction_answer(analysis: Analysis, group: Sequence[Comparison]) -> str:
    """Whether a mutation's effect depends on the condition."""
    different = concluded(group, *DIFFERENT)
    parts = [f"{pair_title(analysis, group)}: {_DEPENDENCE[_outcome(group)]}."]
    if told := different or concluded(group, "undecided", "equivalent"):
        parts.append(_sentence(listing([_change(c) for c in told], most=3)))
    if unknown := [c.parameter for c in group if told and c.conclusion == "none"]:
        parts.append(f"There is no conclusion on {listing(unknown, 'or')}.")
    return " ".join([*parts, *_assumed(different)])


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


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
    if c.is_interaction:
        name = f"the ratio of {c.parameter}"
    if not ends:
        return f"{name} is {c.conclusion} (the data do not say by how much)"
    if _may_be_nil(c):
        # Only the most that it can have is told. A small one is as good as none.
        most = format_number(100 * c.upper, 2, ROUND_CEILING)
        is_small = max(c.upper, -c.lower) < 1 - c.equivalent_lower
        none = "no effect" if is_small else "no clear effect"
        return f"it has {none} (at most {most}% of the reference's)"
    if c.kind != "ratio" and c.parameter == _EFFECT:
        change = format_comparison(c)
        return f"the reference has no clear effect, and this one's differs from it by {change}"
    if c.kind != "ratio":
        return f"{name} differs by {format_comparison(c)}"
    if c.upper < 0:
        return f"{name} is reversed, at {value} times the reference's ({ends})"
    return f"{name} is {value} times as large ({ends})"


def explained(analysis: Analysis, group: Sequence[Comparison]) -> str:
    """Which single changes would each explain a K_half that differs, and what would decide."""
    pair = group[0]
    own = [
        each
        for each in analysis.explanations
        if each.protein == pair.protein and each.reference in ("", pair.reference)
    ]
    if pair.is_interaction or not own:
        return ""
    changes = []
    for each in own:
        limit = "about" if each.exact else "at least" if each.factor > 1 else "at most"
        changes.append(f"{each.parameter} {limit} {format_number(each.factor)} times as large")
    measurements = listing([f"{each.measurement} for {each.parameter}" for each in own])
    return (
        f"Any one of these changes alone would explain the K_half of {label(pair.protein)}: "
        f"{listing(changes, 'or')}. To decide, measure on both {measurements}."
    )


def _room(c: Comparison) -> str:
    _, lower, upper = round_interval(c.median, c.lower, c.upper)
    if c.kind == "ratio":
        return f"{c.parameter} is {lower} to {upper} times as large"
    return f"{c.parameter} differs by {lower} to {upper} {format_unit(c.unit)}".rstrip()


def sharing_answer(analysis: Analysis) -> str:
    sentences = []
    for names, shared in analysis.joint_fits:
        who = "The proteins"
        if analysis.groups:
            who = listing([f"“{label(name)}”" for name in names], most=4)
        sentences.append(f"{who} were fitted jointly, with {listing(shared)} in common.")
    return " ".join(sentences + ([analysis.sharing.conclusion] if analysis.sharing else []))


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
            if OTHER_MONOMER in c.rests_on:
                reason = f"at {OTHER_MONOMER}"
            elif BORROWED in c.rests_on:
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
