"""Warnings on how a fit was computed, each with its remedy."""

from collections.abc import Sequence

from diffcap_infer.analysis.results import Corrected
from diffcap_infer.messages import Notice, Setting, remedy
from diffcap_infer.sampling.diagnostics import MAX_R_HAT, MIN_ESS, Diagnostics


def fit_notices(
    main: Diagnostics,
    refits: Sequence[Diagnostics],
    corrected: Corrected | None,
    shared: tuple[str, ...],
    sampler: str,
) -> list[Notice]:
    """`sampler` is the one that the user asked for."""
    of_sampling = _unusable(refits) if main.converged else not_converged(main, shared)
    found = of_sampling, _unsettled(corrected), _fallback(sampler, main)
    return [notice for notice in found if notice]


def not_converged(diagnostics: Diagnostics, shared: tuple[str, ...] = ()) -> Notice:
    cause = (
        f"Sampling did not converge, even with stricter settings: "
        f"R-hat {diagnostics.r_hat_max:.3f} (at most {MAX_R_HAT}), "
        f"bulk ESS {diagnostics.ess_bulk_min:.0f} (at least {MIN_ESS}), "
        f"{diagnostics.divergences} divergences (none allowed). Do not quote these intervals."
    )
    advice = "Deal with any other warning first; then narrow a prior with {}, or try another {}."
    if shared:
        advice += (
            f" A joint fit also fails if the curves disagree on what they share "
            f"({', '.join(shared)}), since either may then be the one that misfits. Share less."
        )
    return Notice("not_converged", cause, remedy(advice, Setting("set"), Setting("seed")))


def _unusable(refits: Sequence[Diagnostics]) -> Notice | None:
    failed = [each for each in refits if not each.usable]
    if not failed:
        return None
    return Notice(
        "verdicts_uncertain",
        f"The intervals are sound, but {len(failed)} of the {len(refits)} refits under wider "
        f"priors sampled poorly (R-hat up to {max(d.r_hat_max for d in failed):.2f}, "
        f"{sum(d.divergences for d in failed)} divergences). They decide the verdicts and bounds.",
        remedy(
            "See whether those hold with another {}. A measured rate helps most.", Setting("seed")
        ),
    )


def _unsettled(corrected: Corrected | None) -> Notice | None:
    if corrected is None or corrected.settled:
        return None
    return Notice(
        "correction_unsettled",
        f"The estimates were still moving after {corrected.rounds} rounds of correction by the "
        "lattice, so they may be biased.",
        remedy("Refit with a larger {}.", Setting("check_budget")),
    )


def _fallback(asked: str, diagnostics: Diagnostics) -> Notice | None:
    if (asked, diagnostics.sampler) != ("importance", "nuts"):
        return None
    return Notice(
        "sampled_by_nuts",
        "Importance sampling was not reliable for this curve, so NUTS made its result. "
        "That cost time, and nothing else.",
    )
