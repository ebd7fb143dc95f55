"""Warnings on how a fit was computed, each with its remedy."""

from collections.abc import Sequence

from diffcap_infer.analysis.results import Corrected
from diffcap_infer.messages import Notice
from diffcap_infer.sampling.diagnostics import MAX_R_HAT, MIN_ESS, Diagnostics


def fit_notices(
    main: Diagnostics,
    refits: Sequence[Diagnostics],
    corrected: Corrected | None,
    shared: tuple[str, ...],
) -> list[Notice]:
    found = {
        "not_converged": not_converged(main, shared),
        "verdicts_uncertain": _unusable(refits) if main.converged else None,
        "correction_unsettled": _unsettled(corrected),
    }
    return [Notice(code, message) for code, message in found.items() if message]


def not_converged(diagnostics: Diagnostics, shared: tuple[str, ...] = ()) -> str | None:
    if diagnostics.converged:
        return None
    message = (
        f"Sampling did not converge, even with stricter settings: "
        f"R-hat {diagnostics.r_hat_max:.3f} (at most {MAX_R_HAT}), "
        f"bulk ESS {diagnostics.ess_bulk_min:.0f} (at least {MIN_ESS}), "
        f"{diagnostics.divergences} divergences (none allowed). Do not quote these intervals. Deal "
        "with any other warning first; then narrow a prior with --set, or try another --seed."
    )
    if shared:
        message += (
            f" A joint fit also fails if the curves disagree on what they share "
            f"({', '.join(shared)}), since either may then be the one that misfits. Share less."
        )
    return message


def _unusable(refits: Sequence[Diagnostics]) -> str | None:
    failed = [each for each in refits if not each.usable]
    if not failed:
        return None
    return (
        f"The intervals are sound, but {len(failed)} of the {len(refits)} refits under wider "
        f"priors sampled poorly (R-hat up to {max(d.r_hat_max for d in failed):.2f}, "
        f"{sum(d.divergences for d in failed)} divergences). They decide `determined_by` and the "
        "bounds, so see whether those hold with another --seed. A measured rate helps most."
    )


def _unsettled(corrected: Corrected | None) -> str | None:
    if corrected is None or corrected.settled:
        return None
    return (
        f"The estimates were still moving after {corrected.rounds} rounds of correction by the "
        "lattice, so they may be biased. Refit with a larger --check-budget."
    )


def fallback_notices(asked: str, diagnostics: Diagnostics) -> list[Notice]:
    message = (
        "Importance sampling was not reliable for this curve, so NUTS made its result. "
        "That cost time, and nothing else."
    )
    return [Notice("sampled_by_nuts", message)] if asked != diagnostics.sampler else []
