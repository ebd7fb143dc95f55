"""What the findings say about days, in plain sentences."""

from collections.abc import Callable, Sequence

import numpy as np

from diffcap_infer.analysis.assumptions import DAY_PRIORS
from diffcap_infer.analysis.results import Analysis, ProteinFit
from diffcap_infer.messages import Setting, as_flag
from diffcap_infer.report.groups import pair_title, pairs
from diffcap_infer.report.names import count, listing, printable
from diffcap_infer.report.rounding import format_number, format_percent, format_unit, round_interval
from diffcap_infer.report.sentences import label

_USUAL_DAYS = 3
"""Most experiments have so many, so to have no more is context and no fault."""
_DESIGNS = {
    "paired": "paired: the curves were measured on the same days, and what a day does cancels.",
    "unpaired": (
        "unpaired: the curves were taken as measured on different days, which may differ. If the "
        "days were the same, use {paired}."
    ),
    "unrepeated": (
        "of single experiments. Unless those were done side by side, a difference may be one "
        "between days."
    ),
}


def has_usual_days(fit: ProteinFit) -> bool:
    return fit.days is not None and len(fit.days.labels) >= _USUAL_DAYS


def scope(analysis: Analysis) -> str:
    """How far the intervals reach, said once for all proteins."""
    fits, parts = analysis.proteins, []
    if repeated := [fit for fit in fits if fit.days]:
        days = _span([len(fit.days.labels) for fit in repeated if fit.days], "day")
        text = f"The values are those of a typical day, from {days}"
        if any(DAY_PRIORS in each.rests_on for fit in repeated for each in fit.estimates.values()):
            text += (
                "; with so few, the intervals partly rest on how much days are assumed to differ"
            )
        parts.append(f"{text}.")
    if single := [label(fit.name) for fit in fits if not fit.days]:
        whose = f"For {listing(single, most=6)}, the" if repeated else "The"
        parts.append(
            f"{whose} intervals describe this experiment and not its repetition on other days."
        )
    return " ".join(parts)


def new_day(fit: ProteinFit, interval: float) -> str:
    if not fit.days:
        return ""
    sds = [
        f"{format_percent(float(format_number(fit.estimates[name].median, 1)))} in {what}"
        for name, what in (("day_speed", "speed"), ("day_potency", "active concentration"))
    ]
    leaning = any(
        fit.estimates[n].determined_by in ("bound", "prior") for n in ("day_speed", "day_potency")
    )
    text = f"Days differ by an SD of about {listing(sds)}"
    text += ", going partly by the priors." if leaning else "."
    ranges = [
        f"{name} from {' to '.join(round_interval(*np.array(fit.days.new_day[name]))[1:])} "
        + format_unit(fit.estimates[name].unit)
        for name in ("K_half", "v_max")
        if name in fit.days.new_day
    ]
    if ranges:
        text += (
            f" With {format_percent(interval)} probability, a new day would show {listing(ranges)}."
        )
    return text


def designs(analysis: Analysis, name: Callable[[Setting], str] = as_flag) -> str:
    """Which design each comparison assumed."""
    titles: dict[str, list[str]] = {}
    for group in pairs(analysis).values():
        titles.setdefault(group[0].design, []).append(pair_title(analysis, group))
    parts = []
    for design, own in titles.items():
        which = f" of {listing(own, most=4)}" if len(titles) > 1 else ""
        subject = f"The comparisons{which} are" if len(own) > 1 else f"The comparison{which} is"
        if design:
            parts.append(f"{subject} {_DESIGNS[design].format(paired=name(Setting('paired')))}")
    return " ".join(parts)


def counts(fit: ProteinFit) -> dict[str, int]:
    """n as days, chambers and filaments, with 0 for what the data do not say."""
    at = fit.conditions
    return {
        "day": len(fit.curve.days),
        "chamber": len(at),
        "filament": int(at.n.sum()) if (at.n > 1).any() else 0,
    }


def sample_size(fits: Sequence[ProteinFit]) -> str:
    """Such as "n = 3 days, 21 chambers and 359 to 386 filaments for each curve"."""
    sizes, parts = [counts(fit) for fit in fits], []
    # Of data that name neither days nor chambers, all that is known is how many means they have.
    has_chambers = all(fit.days or fit.curve.chamber is not None for fit in fits)
    for noun in sizes[0]:
        if given := [size[noun] for size in sizes if size[noun]]:
            word = "mean" if noun == "chamber" and not has_chambers else noun
            parts.append(_span(given, word) + ("" if len(given) == len(fits) else " where given"))
    return f"n = {listing(parts)}{' for each curve' if len(fits) > 1 else ''}."


def left_out(fits: Sequence[ProteinFit]) -> list[str]:
    """The points that the user left out, which n does not count."""
    return [
        f"{label(fit.name)}: {printable(notice.cause)}"
        for fit in fits
        for notice in fit.notices
        if notice.code == "points_left_out"
    ]


def how_counted(fits: Sequence[ProteinFit]) -> str:
    parts = []
    if any(fit.curve.chamber is None for fit in fits):
        parts.append("Where no chambers are named, each mean of a condition and day counts as one.")
    if any(fit.curve.control is not None for fit in fits):
        parts.append("A control that curves share counts for each of them.")
    return " ".join(parts)


def _span(numbers: Sequence[int], noun: str) -> str:
    least, most = min(numbers), max(numbers)
    return count(most, noun) if least == most else f"{least:,} to {count(most, noun)}"
