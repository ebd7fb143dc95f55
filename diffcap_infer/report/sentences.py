"""The findings in plain sentences, for the terminal, the report and Jupyter alike."""

import math
from collections import Counter
from collections.abc import Sequence

from diffcap_infer.analysis.results import ESTIMATED, Analysis, Comparison, ProteinFit
from diffcap_infer.experiment.knowledge import RATES
from diffcap_infer.report.glossary import MANY_PROTEINS, OF_THE_EXPERIMENT, REPEATS
from diffcap_infer.report.names import count, listing, shorten
from diffcap_infer.report.rounding import (
    NOT_DETERMINED,
    comparison_parts,
    estimate_parts,
    format_comparison,
    format_estimate,
    format_exact,
    format_number,
    format_percent,
    format_unit,
    round_interval,
)

_LONGEST_NAME = 80
DIFFERENT = ("greater", "smaller")


def label(name: str) -> str:
    return shorten(name, _LONGEST_NAME)


def has_notice(fit: ProteinFit, code: str) -> bool:
    return any(notice.code == code for notice in fit.notices)


def answer(fit: ProteinFit, interval: float) -> str:
    """What the curve says: where it is half saturated, and how large the effect is."""
    name, half, v_max = label(fit.name), fit.estimates["K_half"], fit.estimates["v_max"]
    if has_notice(fit, "no_effect"):
        if has_notice(fit, "excess_scatter"):
            return f"With {name} the velocity varies, but neither rises nor falls steadily."
        return f"{name} has no detectable effect on the velocity at these concentrations."
    if half.determined_by in ESTIMATED:
        value, ends = estimate_parts("K_half", half)
        basis = "" if half.determined_by == "data" else ", given the measurements supplied"
        if len(set(fit.conditions.sites)) > 1:
            basis = f" on the longest filaments{basis}"
        first = (
            f"{name} reaches half of its effect at K_half = {value} {half.unit} "
            f"({format_percent(interval)} credible interval {ends}){basis}."
        )
    elif half.determined_by == "fixed":
        value = estimate_parts("K_half", half)[0]
        first = f"The fixed rates of {name} set K_half = {value} {half.unit}."
    elif half.determined_by == "bound":
        first = f"For {name} the data give only a bound: {statement(fit, 'K_half')}."
    else:
        first = f"The data do not determine K_half of {name}."
    if v_max.determined_by == "prior":
        return f"{first} The effect at saturation, v_max, is not determined."
    return f"{first} At saturation it changes the velocity by {statement(fit, 'v_max')}."


def statement(fit: ProteinFit, name: str) -> str:
    """Such as "K_half > 40 nM"."""
    text = format_estimate(name, fit.estimates[name])
    return f"{name} {text}" if text[0] in "<>" or text == NOT_DETERMINED else f"{name} = {text}"


def rates_known(fit: ProteinFit) -> str:
    """Which of the five rates may be quoted."""
    leads = {
        "data": "the data determine",
        "bound": "the data only bound",
        "measurement": "supplied measurements give",
        "fixed": "the settings fix",
        "prior": "nothing determines",
    }
    parts = []
    for verdict, lead in leads.items():
        names = [name for name in RATES if fit.estimates[name].determined_by == verdict]
        if verdict in ("data", "bound"):
            names = [statement(fit, name) for name in names]
        if names:
            parts.append(f"{lead} {listing(names, 'or' if verdict == 'prior' else 'and')}")
    return f"Of the five rates, {'; '.join(parts)}."


def batch_answer(analysis: Analysis) -> str:
    """The answer for more proteins than can each have a sentence."""
    fits = analysis.proteins
    known = sorted(
        (fit for fit in fits if fit.estimates["K_half"].determined_by in ESTIMATED),
        key=lambda fit: fit.estimates["K_half"].median,
    )
    text = f"K_half is determined for {len(known)} of {count(len(fits), 'protein')}"
    ends = [
        f"{format_estimate('K_half', fit.estimates['K_half'])} for {label(fit.name)}"
        for fit in known[:1] + known[1:][-1:]
    ]
    text += {0: ".", 1: ": {}.", 2: ", from {} to {}."}[len(ends)].format(*ends)
    for code, finding in ("not_saturated", "No saturation"), ("no_effect", "No effect"):
        if names := [label(fit.name) for fit in fits if has_notice(fit, code)]:
            text += f" {finding} is seen for {listing(names, most=6)}."
    return text


def unconverged(analysis: Analysis) -> list[str]:
    return [
        label(fit.name) + (f" ({fit.model})" if analysis.alternatives else "")
        for fit in (*analysis.proteins, *analysis.alternatives)
        if not fit.diagnostics.converged
    ]


def alarms(analysis: Analysis) -> list[str]:
    """What a reader must know before believing any number."""
    lines = []
    if names := unconverged(analysis):
        lines.append(f"Sampling did not converge for {listing(names)}. Do not quote those numbers.")
    fits = analysis.proteins
    if names := [label(f.name) for f in fits if f.check and f.check.verdict == "inconsistent"]:
        lines.append(
            f"The data of {listing(names)} do not look like simulations of the fitted lattice, "
            "so the intervals may mislead."
        )
    if names := [label(f.name) for f in fits if f.corrected and not f.corrected.settled]:
        lines.append(
            f"The lattice correction did not settle for {listing(names)}, so the estimates may be "
            "biased."
        )
    if analysis.failures:
        names = [label(failure.curve.protein) for failure in analysis.failures]
        lines.append(f"{count(len(names), 'curve')} could not be fitted: {listing(names)}.")
    return lines


def pairs(analysis: Analysis) -> dict[tuple[str, str], list[Comparison]]:
    """The comparisons by (protein, reference)."""
    grouped: dict[tuple[str, str], list[Comparison]] = {}
    for comparison in analysis.comparisons:
        grouped.setdefault((comparison.protein, comparison.reference), []).append(comparison)
    return grouped


def without_repeats(comparisons: Sequence[Comparison]) -> list[Comparison]:
    told = {(c.protein, c.parameter) for c in comparisons}
    return [c for c in comparisons if (c.protein, REPEATS.get(c.parameter)) not in told]


def concluded(comparisons: Sequence[Comparison], *conclusions: str) -> list[Comparison]:
    """One pair's comparisons with these conclusions, among those that describe the proteins."""
    own = [c for c in comparisons if c.parameter not in OF_THE_EXPERIMENT]
    return without_repeats([c for c in own if c.conclusion in conclusions])


def pair_answer(comparisons: Sequence[Comparison], interval: float) -> str:
    """Whether one protein differs from the reference, in what, and by how much."""
    protein, reference = label(comparisons[0].protein), label(comparisons[0].reference)
    different = concluded(comparisons, *DIFFERENT)
    same, undecided = concluded(comparisons, "equivalent"), concluded(comparisons, "undecided")
    if different:
        changes = listing([_change(c) for c in different], most=5)
        parts = [f"{protein} differs from {reference}: {changes}."]
    elif undecided:
        parts = [f"The data show no clear difference between {protein} and {reference}."]
    elif same:
        parts = [f"{protein} and {reference} are practically the same, as far as the data go."]
    else:
        parts = [
            f"The data cannot say whether {protein} differs from {reference}: they determine no "
            "property of both proteins."
        ]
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
        if c.parameter == "v0" and c.conclusion in DIFFERENT
    ]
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


def _change(c: Comparison) -> str:
    value, ends = comparison_parts(c)
    name = "the effect over the measured range" if c.parameter == "effect" else c.parameter
    if not ends:
        return f"{name} is {c.conclusion} (the data do not say by how much)"
    if c.kind == "ratio":
        return f"{name} is {value} times as large ({ends})"
    return f"{name} differs by {format_comparison(c)}"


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


def check_answer(fit: ProteinFit) -> str:
    """The verdict, its grounds and the gap, to follow "Lattice check:"."""
    check = fit.check
    if check is None:
        return "not run."
    text = f"{check.verdict}. {check.reason}"
    if math.isfinite(check.max_model_gap):
        text += (
            " The largest gap in tip density between the lattice and the fitted model is "
            f"{check.max_model_gap:.3f}."
        )
    return text


def batch_check(fits: Sequence[ProteinFit]) -> str:
    verdicts = Counter(fit.check.verdict if fit.check else "not run" for fit in fits)
    text = listing([f"{verdict} for {number}" for verdict, number in verdicts.most_common()])
    if len(verdicts) == 1:
        text = "not run" if "not run" in verdicts else f"{min(verdicts)} for every protein"
    if corrected := [label(fit.name) for fit in fits if fit.corrected]:
        return f"{text}. The likelihood was lattice-corrected for {listing(corrected, most=6)}."
    return f"{text}. No likelihood was lattice-corrected."


def correction_answer(fit: ProteinFit) -> str:
    done = fit.corrected
    if done is None:
        return "The likelihood was not lattice-corrected."
    return (
        f"The likelihood was lattice-corrected, since it missed the lattice by up to "
        f"{format_number(done.gap_before)} in tip density. The estimates "
        f"{'settled' if done.settled else 'had not settled'} after {count(done.rounds, 'round')}."
    )


def sampling_answer(fits: Sequence[ProteinFit]) -> str:
    """The worst diagnostics of these fits, to follow "Sampling:"."""
    found = [fit.diagnostics for fit in fits]
    failed, retried = sum(not d.converged for d in found), sum(d.retried for d in found)
    verdict = "NOT converged" if failed else "converged"
    retry = ", after a retry with stricter settings" if retried else ""
    if len(found) > 1:
        verdict += f" for {failed} of {len(found)}" if failed else ""
        retry = f"; {retried} needed a retry with stricter settings" if retried else ""
    return (
        f"{verdict}{retry} (R-hat at most {max(d.r_hat_max for d in found):.3f}, "
        f"bulk ESS at least {min(d.ess_bulk_min for d in found):.0f}, "
        f"{count(sum(d.divergences for d in found), 'divergence')})."
    )


def data_description(fit: ProteinFit) -> str:
    """Such as "9 concentrations from 0 to 100 nM on actin filaments of 1,000 sites"."""
    conditions = fit.conditions
    levels, sites = sorted(set(conditions.concentration)), sorted(set(conditions.sites))
    span = f"from {format_exact(levels[0])} to " if len(levels) > 1 else "of "
    text = f"{count(len(levels), 'concentration')} {span}{format_exact(levels[-1])} nM"
    lengths = f"{sites[0]:,} to " if len(sites) > 1 else ""
    text += f" on {fit.config.filament.name} filaments of {lengths}{sites[-1]:,} sites"
    return text + (", with time courses" if conditions.timed.any() else "")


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


def capture_answer(fit: ProteinFit) -> str:
    name = label(fit.name)
    if fit.estimates["capture_fraction"].determined_by == "prior":
        return f"The data do not say what share of {name} reaches the tip by diffusion."
    return (
        f"The share of {name} that reaches the tip by diffusion is "
        f"{statement(fit, 'capture_fraction')}."
    )
