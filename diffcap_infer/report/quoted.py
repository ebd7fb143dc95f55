"""Which of a fit's quantities are worth quoting, for the short answer and the paper's table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from diffcap_infer.analysis.results import ESTIMATED, Estimate, ProteinFit
from diffcap_infer.model.parts import of_the_assay
from diffcap_infer.report.glossary import dwells

NM_IN_UM = 1000
OF_THE_CURVE = ("v0", "K_half", "v_max", "plateau")
_IN_THE_REPORT = ("K_eff", "k_on_D", "depletion_length", "intensity_background")
"""These follow from others or describe the microscope. K_eff would be taken for the K to quote."""


def as_quoted(fit: ProteinFit, name: str) -> Estimate:
    """The estimate in the unit that people use. A monomer's own K_half is in µM."""
    estimate = fit.estimates[name]
    if not (fit.curve.titrates_monomer and estimate.unit == "nM"):
        return estimate
    values = {
        key: getattr(estimate, key) for key in ("median", "lower", "upper", "at_least", "at_most")
    }
    scaled: dict[str, Any] = {key: x and x / NM_IN_UM for key, x in values.items()}
    errors = tuple(error / NM_IN_UM for error in estimate.monte_carlo_errors)
    return replace(estimate, **scaled, unit="uM", monte_carlo_errors=errors)


def with_dwells(fit: ProteinFit) -> dict[str, Estimate]:
    """Each estimate, and after an off-rate that is known at all, its dwell time."""
    inverses, estimates = dwells(), {}
    for name, estimate in fit.estimates.items():
        estimates[name] = as_quoted(fit, name)
        if name in inverses and estimate.determined_by != "prior":
            estimates[inverses[name]] = _inverse(estimate)
    return estimates


def further(fits: Sequence[ProteinFit]) -> list[str]:
    """The quantities beyond the curve's own that any of these fits determines or bounds."""
    aside = {*OF_THE_CURVE, *_IN_THE_REPORT, *of_the_assay()}
    found = (
        name
        for fit in fits
        for name, estimate in fit.estimates.items()
        if name not in aside
        and estimate.determined_by in (*ESTIMATED, "bound")
        and (name != "k_cat" or _has_own_k_cat(fit))
    )
    return list(dict.fromkeys(found))


def _has_own_k_cat(fit: ProteinFit) -> bool:
    """It is v_max in subunits/s, so it tells something only if the filament is known."""
    is_known = fit.config.filament_origin in ("stated", "headers")
    return is_known and fit.estimates["k_cat"].unit != fit.curve.velocity_unit


def _inverse(rate: Estimate) -> Estimate:
    values = rate.median, rate.lower, rate.upper, rate.at_least or rate.at_most or 1.0
    errors = [e / x**2 for e, x in zip(rate.monte_carlo_errors, values, strict=False)]
    errors[1:3] = errors[2:0:-1]
    return replace(
        rate,
        median=1 / rate.median,
        lower=1 / rate.upper,
        upper=1 / rate.lower,
        unit="s",
        at_least=rate.at_most and 1 / rate.at_most,
        at_most=rate.at_least and 1 / rate.at_least,
        monte_carlo_errors=tuple(errors),
    )
