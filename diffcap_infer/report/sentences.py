"""The findings in plain sentences, for the terminal, the report and Jupyter alike."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from diffcap_infer.analysis.assumptions import DAY_PRIORS
from diffcap_infer.analysis.misfit import is_withdrawn, wild_places
from diffcap_infer.analysis.results import ESTIMATED, Analysis, ProteinFit
from diffcap_infer.model.mechanisms.capture import Capture
from diffcap_infer.report.monomer_sentences import quoted_at
from diffcap_infer.report.names import count, listing, printable
from diffcap_infer.report.quoted import as_quoted
from diffcap_infer.report.rounding import (
    NOT_DETERMINED,
    estimate_parts,
    format_estimate,
    format_exact,
    format_number,
    format_percent,
    format_unit,
)

_NO_LATTICE = "none, since this model has no lattice."


def label(name: str) -> str:
    """A name as a sentence has it. It is never cut, since it might then read as another's."""
    return printable(name)


def how_many(fits: Sequence[ProteinFit]) -> str:
    """Such as "4 proteins". Under conditions, a protein has several curves."""
    return count(len(fits), "curve" if any(fit.curve.factors for fit in fits) else "protein")


def has_notice(fit: ProteinFit, code: str) -> bool:
    return any(notice.code == code for notice in fit.notices)


def binds(fit: ProteinFit) -> bool:
    """Whether a readout beside the velocity shows the tip filling."""
    return any(each.direction > 0 for each in fit.readouts.values())


def of_capture(fit: ProteinFit) -> bool:
    """Whether the fit's mechanism is diffusion and capture, which has sentences of its own."""
    return isinstance(fit.model.mechanism, Capture)


def heading(analysis: Analysis) -> str:
    """What kind of fit this is."""
    model = f"{analysis.model.mechanism.title} model"
    return f"Diffusion and capture, {model}" if of_capture(analysis.proteins[0]) else model


def route(fit: ProteinFit, interval: float) -> str:
    """The share that reaches the tip by diffusion and capture, or "" if the data leave it open."""
    if not of_capture(fit) or has_notice(fit, "molecules_conflict"):
        return ""
    share = fit.estimates["capture_fraction"]
    if share.determined_by in ESTIMATED:
        median, lower, upper = (_percent(x) for x in (share.median, share.lower, share.upper))
        amount, span = median, f" ({format_percent(interval)} credible interval {lower} to {upper})"
        span = "" if lower == upper else span
    elif (share.at_least or 0.0) >= 0.5:
        amount, span = f"at least {min(math.floor(100 * (share.at_least or 0)), 99)}%", ""
    elif (share.at_most or 1.0) <= 0.5:
        amount, span = f"at most {math.ceil(100 * (share.at_most or 0))}%", ""
    else:
        return ""
    given = f", given {share.rests_on}" if share.rests_on else ""
    return (
        f"Of the {label(fit.name)} that reaches the tip, {amount} arrives by diffusion and capture"
        f"{span}{given}. The rest binds from solution."
    )


def _percent(share: float) -> str:
    """Whole percent, or two digits of the distance from 0 or 100% where that is small."""
    nearest = 100 * min(share, 1 - share)
    places = 0 if nearest >= 5 else min(1 - math.floor(math.log10(max(nearest, 1e-9))), 4)
    return f"{100 * share:.{places}f}%"


def answer(fit: ProteinFit, interval: float) -> str:
    """What the curve says: where it is half saturated, and how large the effect is."""
    name, half, v_max = label(fit.name), as_quoted(fit, "K_half"), fit.estimates["v_max"]
    if fit.shape and fit.shape.failure == "decline":
        return f"{name} has an effect that turns back, so no K_half and no v_max can be given."
    if fit.shape and fit.without_wild:
        without = replace(fit, estimates=fit.without_wild.estimates)
        return (
            f"Without the point at {wild_places(fit, fit.shape)}, {name} has {_both(without)}. "
            f"With it, it has {_both(fit)}."
        )
    if has_notice(fit, "no_effect"):
        if binds(fit):
            return (
                f"{name} binds the tip, with {statement(fit, 'K_half')}, but has no detectable "
                f"effect on the velocity: {statement(fit, 'v_max')}."
            )
        if has_notice(fit, "excess_scatter"):
            return f"With {name} the velocity varies, but neither rises nor falls steadily."
        if has_notice(fit, "few_points") and not fit.conditions.has_errors:
            return f"The values are too few to say whether {name} changes the velocity."
        return f"{name} has no detectable effect on the velocity at these concentrations."
    if half.determined_by in ESTIMATED:
        value, ends = estimate_parts("K_half", half)
        basis = "" if half.determined_by == "data" else ", given the measurements supplied"
        if fit.model.mechanism.uses_length and len(set(fit.conditions.sites)) > 1:
            basis = f" on the longest filaments{basis}"
        first = (
            f"{name} reaches half of its effect at K_half = {value} {format_unit(half.unit)} "
            f"({format_percent(interval)} credible interval {ends}){basis}."
        )
    elif half.determined_by == "fixed":
        value = estimate_parts("K_half", half)[0]
        first = f"The values fixed for {name} set K_half = {value} {format_unit(half.unit)}."
    elif half.determined_by == "bound":
        first = f"{_change(fit)} For {name} the data give only a bound: {statement(fit, 'K_half')}."
    else:
        first = f"{_change(fit)} The data do not determine K_half of {name}."
    if v_max.determined_by == "prior":
        return f"{first} The effect at saturation, v_max, is not determined."
    change = f"{statement(fit, 'v_max')} {quoted_at(fit)}".strip()
    return f"{first} At saturation it changes the velocity by {change}."


def _both(fit: ProteinFit) -> str:
    names = "K_half", "v_max"
    known = [name for name in names if fit.estimates[name].determined_by != "prior"]
    words = [statement(fit, name) if name in known else f"no determined {name}" for name in names]
    return " and ".join(words) if known else "neither K_half nor v_max determined"


def _change(fit: ProteinFit) -> str:
    """The effect as measured, for a curve whose shape stays open."""
    at = fit.conditions.take(fit.conditions.titrated)
    at = at.take(at.sites == at.sites.max())
    ends = at.concentration.min(), at.concentration.max()
    low, high = (float(at.mean[at.concentration == end].mean()) for end in ends)
    if at.timed.any() or format_exact(low, 2) == format_exact(high, 2):
        return "The velocity changes with concentration."
    return (
        f"The velocity clearly {'rises' if high > low else 'falls'}, from {format_exact(low, 2)} "
        f"{format_unit(fit.curve.velocity_unit)} at {format_exact(ends[0])} nM to "
        f"{format_exact(high, 2)} at {format_exact(ends[1])} nM."
    )


def assumptions(fit: ProteinFit, among: Sequence[str] = ()) -> str:
    """Names what rests on a tie, on the priors for days, on a wrong shape or on the filament.

    A shorter account is `among` some quantities alone, and leaves the days to `day_sentences`.
    """
    groups, withdrawn = dict[str, list[str]](), []
    for name, estimate in fit.estimates.items():
        if estimate.determined_by == "prior":
            withdrawn += [name] if is_withdrawn(estimate) else []
        elif name in among or not among:
            for assumption in filter(None, estimate.rests_on.split("; ")):
                groups.setdefault(assumption, []).append(name)
    if among:
        groups.pop(DAY_PRIORS, None)
    lines = []
    for assumption, names in groups.items():
        verb = "rests" if len(names) == 1 else "rest"
        lines.append(f"{listing(names, most=16)} {verb} on {assumption}.")
    if withdrawn:
        lines.append(f"Withdrawn, since the check failed: {listing(withdrawn, most=16)}.")
    return " ".join([*lines, _filament(fit, among or list(fit.estimates))]).strip()


def _filament(fit: ProteinFit, among: Sequence[str]) -> str:
    """Which filament is in force, if nobody stated one and it changes a number that is shown."""
    config, names = fit.config, []
    if not fit.curve.velocity_unit.startswith("subunits"):
        names.append("k_cat")
    names += ["epsilon", "D", "depletion_length"]
    known = [name for name, each in fit.estimates.items() if each.determined_by != "prior"]
    shown = [name for name in names if name in among and name in known]
    if config.filament_origin == "stated" or not shown:
        return ""
    why = "as the headers say" if config.filament_origin == "headers" else "since none was stated"
    return f"For {listing(shown)}, the filament is taken to be {config.filament.name}, {why}."


def statement(fit: ProteinFit, name: str) -> str:
    """Such as "K_half > 40 nM"."""
    text = format_estimate(name, as_quoted(fit, name))
    return f"{name} {text}" if text[0] in "<>" or text == NOT_DETERMINED else f"{name} = {text}"


def batch_answer(analysis: Analysis) -> str:
    """The answer for more proteins than can each have a sentence."""
    fits = analysis.proteins
    known = sorted(
        (fit for fit in fits if fit.estimates["K_half"].determined_by in ESTIMATED),
        key=lambda fit: fit.estimates["K_half"].median,
    )
    text = f"K_half is determined for {len(known):,} of {how_many(fits)}"
    ends = [
        f"{format_estimate('K_half', as_quoted(fit, 'K_half'))} for {label(fit.name)}"
        for fit in known[:1] + known[1:][-1:]
    ]
    text += {0: ".", 1: ": {}.", 2: ", from {} to {}."}[len(ends)].format(*ends)
    for code, finding in ("not_saturated", "No saturation"), ("no_effect", "No effect"):
        if names := [label(fit.name) for fit in fits if has_notice(fit, code)]:
            text += f" {finding} is seen for {listing(names, most=6)}."
    return text


def check_answer(fit: ProteinFit) -> str:
    """The verdict, its grounds and the gap, to follow "Lattice check:"."""
    check = fit.check
    if check is None:
        return "not run." if fit.model.mechanism.has_lattice else _NO_LATTICE
    text = f"{check.verdict}. {check.reason}"
    if fit.shape and fit.shape.failure:
        return text
    if math.isfinite(check.max_model_gap):
        text += (
            " The largest gap in tip density between the lattice and the fitted model is "
            f"{check.max_model_gap:.3f}."
        )
    return text


def check_verdicts(fits: Sequence[ProteinFit]) -> str:
    """The verdicts of the lattice check in a few words, to follow its name."""
    verdicts = Counter(fit.check.verdict if fit.check else "not run" for fit in fits)
    text = listing([f"{verdict} for {number}" for verdict, number in verdicts.most_common()])
    corrected = sum(fit.corrected is not None for fit in fits)
    after = (
        f", after a correction{f' of {corrected}' if len(fits) > 1 else ''}" if corrected else ""
    )
    return f"{min(verdicts) if len(verdicts) == 1 else text}{after}."


def correction_answer(fit: ProteinFit) -> str:
    done = fit.corrected
    if done is None:
        return (
            "The likelihood was not lattice-corrected." if fit.model.mechanism.has_lattice else ""
        )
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
    chains = [d for d in found if d.pareto_k is None]
    figures = []
    if chains:
        figures.append(
            f"R-hat at most {max(d.r_hat_max for d in chains):.3f}, "
            f"bulk ESS at least {min(d.ess_bulk_min for d in chains):.0f}, "
            f"{count(sum(d.divergences for d in chains), 'divergence')}"
        )
    if weighted := [d for d in found if d.pareto_k is not None]:
        figures = [f"chains for {len(chains)}: {text}" for text in figures]
        figures.append(
            f"importance sampling: Pareto k at most {max(d.pareto_k or 0 for d in weighted):.2f}, "
            f"ESS at least {min(d.ess_bulk_min for d in weighted):.0f}"
        )
    return f"{verdict}{retry} ({'; '.join(figures)})."


def data_description(fit: ProteinFit) -> str:
    """Such as "9 concentrations from 0 to 100 nM on actin filaments of 1,000 sites"."""
    conditions = fit.conditions
    levels, sites = sorted(set(conditions.concentration)), sorted(set(conditions.sites))
    span = f"from {format_exact(levels[0])} to " if len(levels) > 1 else "of "
    text = f"{count(len(levels), 'concentration')} {span}{format_exact(levels[-1])} nM"
    lengths = f"{sites[0]:,} to " if len(sites) > 1 else ""
    text += f" on {fit.config.filament.name} filaments of {lengths}{sites[-1]:,} sites"
    if conditions.monomer is not None:
        text += f", at {len(set(conditions.monomer))} levels of {fit.curve.monomer_name}"
    text += f", on {count(len(fit.days.labels), 'day')}" if fit.days else ""
    return text + (", with time courses" if conditions.timed.any() else "")


def capture_answer(fit: ProteinFit) -> str:
    name, share = label(fit.name), fit.estimates["capture_fraction"]
    if share.determined_by == "prior":
        return f"The data do not say what share of {name} reaches the tip by diffusion."
    given = f", given {share.rests_on}" if share.rests_on else ""
    value = format_estimate("capture_fraction", share)
    return f"The share of {name} that reaches the tip by diffusion is {value}{given}."
