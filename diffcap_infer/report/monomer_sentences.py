"""What is said of the monomer: where velocities are quoted, the filament's own rates, the law."""

from collections.abc import Sequence

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.model.monomer import LAWS
from diffcap_infer.report.names import listing, printable
from diffcap_infer.report.rounding import format_exact


def monomer_name(fit: ProteinFit) -> str:
    return fit.curve.monomer_name or "monomer"


def quoted_at(fit: ProteinFit) -> str:
    """Such as "at 1 µM actin", which goes with v0, v_max and the plateau; empty without a law."""
    level = fit.model.at_monomer
    return "" if level is None else f"at {format_exact(level)} µM {monomer_name(fit)}"


def context(fits: Sequence[ProteinFit], level_is_told: bool = False) -> list[str]:
    """What goes with the numbers of these fits. What holds for only some of them names those."""
    whose: dict[str, list[str]] = {}
    for fit in fits:
        where = quoted_at(fit) and f"v0, v_max and the plateau hold {quoted_at(fit)}."
        if where and level_is_told:
            where = "v0 and the plateau hold at that level too."
        for text in f"{where} {assumption(fit)}".strip(), law_sentence(fit), monomer_alone(fit):
            whose.setdefault(text, []).append(printable(fit.name))
    return [
        text if len(names) == len(fits) else f"{listing(names, most=6)}: {text}"
        for text, names in whose.items()
        if text
    ]


def law_sentence(fit: ProteinFit) -> str:
    """Which laws the data allow. Where the fitted one is disfavoured, a warning says so instead."""
    law, found = fit.model.law, fit.monomer
    if law is None or found is None or law.name in found.disfavoured:
        return ""
    tied = [name for name in LAWS if name != law.name and name not in found.disfavoured]
    if not tied:
        return f"The data prefer the {law.name} law to the {listing(found.disfavoured)} ones."
    sentence = f"The data cannot tell the {law.name} law from the {listing(tied, 'or')} one"
    if found.disfavoured:
        sentence += f", but disfavour the {listing(found.disfavoured)} one"
    return f"{sentence}."


def assumption(fit: ProteinFit) -> str:
    if fit.model.law is None:
        return ""
    return f"Tip occupancy is taken not to depend on {monomer_name(fit)}."


def monomer_alone(fit: ProteinFit) -> str:
    """What a curve is whose only concentration is the monomer's. It is empty for any other."""
    if not fit.curve.titrates_monomer:
        return ""
    name = monomer_name(fit)
    return (
        f"This is growth against {name} itself: K_half is that of {name}, and the curve says "
        "nothing of diffusion or capture."
    )


def law_method(fit: ProteinFit) -> str:
    """One sentence for the methods."""
    law, name = fit.model.law, monomer_name(fit)
    if law is None:
        return ""
    return (
        f"All {name} levels were fitted together ({law.name} law), assuming that they leave tip "
        "occupancy unchanged."
    )


def law_supplement(fit: ProteinFit) -> str:
    if fit.model.law is None or fit.monomer is None:
        return ""
    scores = [f"{name} {behind:.1f}" for name, behind in fit.monomer.behind_best.items()]
    return (
        f"The velocity was (monomer_on × T − monomer_off) + v_max(T) ρ, where T is the "
        f"{monomer_name(fit)} concentration; v_max {fit.model.law.words}, as v_max(T) = "
        f"{fit.model.law.formula}. v0, v_max and the plateau are quoted {quoted_at(fit)}. "
        "The three laws were compared by the AIC of weighted fits without priors, which lay above "
        f"the best by: {', '.join(scores)}."
    )
