"""What follows from a shape that the data reject: what is said first, and what is withdrawn."""

from dataclasses import replace

import numpy as np

from diffcap_infer.analysis.assumptions import FAILED_COURSE, REJECTED_SHAPE
from diffcap_infer.analysis.results import Check, Estimate, ProteinFit, Shape
from diffcap_infer.experiment.conditions import list_concentrations
from diffcap_infer.messages import Notice, Setting, remedy

OF_THE_CURVE = ("no_effect", "not_saturated", "already_saturated")
"""Warnings that read the fitted curve as the true one."""
_EXPLAINED = ("excess_scatter", "prior_conflict", "moving_tip", "few_days", "outlying_day")
"""Warnings that a wrong shape sets off, and whose remedies would then mislead."""
WITHOUT_WILD = "Without the wild point: "
_TOO_FEW = (
    "The conditions are too few to test the curve's shape, which takes six concentrations, or "
    "four that were repeated."
)


def with_shape(fit: ProteinFit, shape: Shape) -> ProteinFit:
    """The fit with the outcome of its shape's check. It may be applied again after a new check."""
    fit = replace(fit, shape=shape)
    if not shape.failure:
        fit = replace(fit, check=fit.check and _passed(fit, fit.check, shape))
        return _with_law(_with_course(fit))
    notice = _notice(fit, shape)
    kept = [each for each in fit.notices if not _superseded(each, notice)]
    check = None
    if fit.check:
        p_values = fit.check.p_values | shape.p_values
        check = replace(fit.check, verdict="inconsistent", reason=notice.cause, p_values=p_values)
        kept.insert(0, _check_failed(notice))
    estimates = {name: _judged(fit, name, shape.failure) for name in fit.estimates}
    days = fit.days
    if days:
        still = {k: x for k, x in days.new_day.items() if estimates[k].determined_by != "prior"}
        days = replace(days, new_day=still)
    return replace(
        fit, estimates=estimates, combinations=(), notices=(notice, *kept), check=check, days=days
    )


def is_withdrawn(estimate: Estimate) -> bool:
    """Whether it is not determined because a check failed, and not for want of data."""
    reasons = REJECTED_SHAPE, FAILED_COURSE
    return estimate.determined_by == "prior" and any(x in estimate.rests_on for x in reasons)


def _withdrawn(estimate: Estimate) -> Estimate:
    return replace(estimate, determined_by="prior", at_least=None, at_most=None)


def _check_failed(cause: Notice) -> Notice:
    return Notice("check_failed", f"The check fails: see the warning {cause.code}.")


def _with_course(fit: ProteinFit) -> ProteinFit:
    """A time course gives tight rates even where its model is wrong, so a failure voids them."""
    failed = fit.check is not None and fit.check.verdict == "inconsistent"
    missed = any(notice.code == "model_gap" for notice in fit.notices)
    if not (fit.conditions.timed.any() and (failed or missed)):
        return fit
    estimates, mechanism = dict(fit.estimates), fit.model.mechanism
    for name in (each.name for each in (*mechanism.parameters, *mechanism.derived)):
        if name != "K_half" and estimates[name].determined_by in ("data", "bound"):
            estimates[name] = _withdrawn(estimates[name].resting_on(FAILED_COURSE))
    return replace(fit, estimates=estimates, combinations=())


def _with_law(fit: ProteinFit) -> ProteinFit:
    """A law of the monomer that the data disfavour fails the check, however large tau has grown."""
    notice = next((each for each in fit.notices if each.code == "monomer_law"), None)
    if notice is None or fit.check is None:
        return fit
    failed = _check_failed(notice)
    kept = [each for each in fit.notices if each is not notice and each.code != failed.code]
    check = replace(fit.check, verdict="inconsistent", reason=notice.cause)
    return replace(fit, notices=(notice, failed, *kept), check=check)


def _passed(fit: ProteinFit, check: Check, shape: Shape) -> Check:
    check = replace(check, p_values=check.p_values | shape.p_values)
    if shape.p_values or check.verdict != "consistent":
        return check
    if fit.conditions.timed.any():
        return replace(check, reason=f"{check.reason} The shape of a time course is not tested.")
    return replace(check, verdict="inconclusive", reason=_TOO_FEW)


def _superseded(old: Notice, new: Notice) -> bool:
    if old.code == "outlier":  # one of a filament, or of another readout, has its own cause
        return old.cause.startswith("The velocity at")
    if old.cause.startswith(WITHOUT_WILD):
        return False
    return old.code in (new.code, "check_failed", *OF_THE_CURVE, *_EXPLAINED)


def _judged(fit: ProteinFit, name: str, failure: str) -> Estimate:
    """The estimate as far as it survives. What the curve had no part in stays as it is.

    An interval of the curve itself has widened to span the misfit, and is kept unless the curve
    turns back. A bound has not: it only says how far the wrong shape could be stretched.
    """
    estimate, mechanism = fit.estimates[name], fit.model.mechanism
    if estimate.determined_by not in ("data", "bound"):
        return estimate
    of_the_curve = name in fit.model.of_the_curve
    of_the_mechanism = any(name == p.name for p in (*mechanism.parameters, *mechanism.derived))
    if not (of_the_curve or of_the_mechanism):
        return estimate
    if REJECTED_SHAPE not in estimate.rests_on:
        estimate = estimate.resting_on(REJECTED_SHAPE)
    if of_the_curve and failure != "decline" and estimate.determined_by == "data":
        return estimate
    return _withdrawn(estimate)


def _what_allows(fit: ProteinFit) -> str:
    """What the curve was tested against. Only the checked default model speaks for capture."""
    mechanism = fit.model.mechanism
    if not mechanism.corrected_by_lattice:
        words = f"the {mechanism.title} model allows"
    elif fit.check:
        words = "diffusion and capture allows"
    else:
        words = f"the {mechanism.title} model allows without its lattice check"
    stated = [
        name for name in (*mechanism.names, "v0", "v_max", "k_cat") if name in fit.config.specs
    ]
    if not stated:
        return words
    return f"{words}, if what was stated of {', '.join(stated)} holds for this protein"


def _notice(fit: ProteinFit, shape: Shape) -> Notice:
    allows = _what_allows(fit)
    describe = Setting("model", "hill")
    if shape.failure == "steeper":
        advice = (
            "Use {} for its K_half and its steepness. The protein may act cooperatively, or be "
            "lost to surfaces or to the filaments at low concentrations."
        )
        return Notice(
            "shape_steeper", f"The curve is steeper than {allows}.", remedy(advice, describe)
        )
    if shape.failure == "shallower":
        advice = (
            "Use {} for its K_half and its steepness. The protein may be a mixture of species, or "
            "act at a second site; check the dilutions too."
        )
        cause = f"The curve is shallower than {allows}."
        return Notice("shape_shallower", cause, remedy(advice, describe))
    if shape.failure == "decline":
        advice = (
            "Do not quote K_half or v_max. Check the highest concentrations for aggregates or for "
            "buffer carried over, or fit the first part alone with {}."
        )
        return Notice("shape_declines", _turning(fit), remedy(advice, Setting("leave_out")))
    return Notice(
        "outlier",
        f"The velocity at {wild_places(fit, shape)} lies far off the curve through the other "
        "points.",
        remedy(
            "It was kept, and widens every interval. Check it; then drop it with {} if you can "
            "state a reason, or refit with {}.",
            Setting("leave_out"),
            Setting("noise", "student-t"),
        ),
    )


def wild_places(fit: ProteinFit, shape: Shape) -> str:
    """Such as "80 nM", or "80 nM with 2 µM actin on day '2'"."""
    at, curve = fit.conditions.take(np.array(shape.wild)), fit.curve
    with_days = at.day is not None and curve.days
    if at.monomer is None and not with_days:
        return list_concentrations(at.concentration)
    places = []
    for row in range(len(at)):
        place = f"{at.concentration[row]:g} nM"
        if at.monomer is not None:
            place += f" with {at.monomer[row]:g} µM {curve.monomer_name}"
        if at.day is not None and with_days:
            place += f" on day {curve.days[at.day[row]]!r}"
        places.append(place)
    return " and ".join(places)


def _turning(fit: ProteinFit) -> str:
    """The turn of the curve, in the means as measured."""
    at = fit.conditions.take(~fit.conditions.timed & fit.conditions.titrated)
    levels, level = np.unique(at.concentration, return_inverse=True)
    means = np.bincount(level, at.mean) / np.bincount(level)
    above, below = means - max(means[0], means[-1]), min(means[0], means[-1]) - means
    rises = above.max() >= below.max()
    turn = int(np.argmax(above if rises else below))
    first, then = ("rises", "falls") if rises else ("falls", "rises")
    return (
        f"The velocity {first} and then {then} again, which the model cannot do: from "
        f"{means[0]:.3g} {fit.curve.velocity_unit} at {levels[0]:g} nM to {means[turn]:.3g} at "
        f"{levels[turn]:g} nM, and back to {means[-1]:.3g} at {levels[-1]:g} nM."
    )
