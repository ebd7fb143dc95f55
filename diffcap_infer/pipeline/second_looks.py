"""Fits that are made again, because the first one showed that something given does not belong."""

from dataclasses import replace

import numpy as np

from diffcap_infer.analysis.misfit import OF_THE_CURVE, WITHOUT_WILD
from diffcap_infer.analysis.results import ProteinFit, WithoutWild
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import Notice, Progress, Setting, remedy
from diffcap_infer.model.priors import keys_of
from diffcap_infer.model.protein import Protein, with_priors
from diffcap_infer.model.terms.velocity import Velocity
from diffcap_infer.pipeline.fitting import Fitter


def fitted(protein: Protein, options: Options, progress: Progress) -> ProteinFit:
    """One protein's fit, after any second look."""
    (fit,) = Fitter([protein], options, progress).run()
    fit = _without_a_contradicted_height(fit, protein, options, progress) or fit
    if fit.shape and fit.shape.wild:
        return _beside_the_fit_without(fit, fit.shape.wild, options, progress)
    return fit


def _codes(fit: ProteinFit) -> set[str]:
    return {notice.code for notice in fit.notices}


def _without_a_contradicted_height(
    fit: ProteinFit, protein: Protein, options: Options, progress: Progress
) -> ProteinFit | None:
    """The fit without a prior on v_max or k_cat, if a flat curve contradicts just that.

    A preset's k_cat is the wild type's. Forced on a dead mutant, it draws a curve where there is
    none, and takes that curve's sign from the noise.
    """
    specs = protein.config.specs
    keys = [k for k in keys_of(Velocity.roles.height) if k in specs and specs[k].kind == "prior"]
    if not keys or not {"no_effect", "prior_conflict"} <= _codes(fit):
        return None
    config = replace(protein.config, specs={k: s for k, s in specs.items() if k not in keys})
    freed = with_priors(protein.curve, config, protein.conditions, protein.model)
    notice = Notice(
        "prior_conflict",
        f"The curve is flat, so the prior {specs[keys[0]].stated} does not fit this protein. It "
        "was fitted without that prior.",
        remedy("Check that {} is meant for this protein.", Setting("config")),
    )
    freed = replace(protein, config=config, specs=freed.specs, notices=(notice, *protein.notices))
    (again,) = Fitter([freed], options, progress).run()
    solved = sum(each.code == notice.code for each in again.notices) == 1
    return again if solved else None


def _beside_the_fit_without(
    fit: ProteinFit, wild: tuple[int, ...], options: Options, progress: Progress
) -> ProteinFit:
    """The fit, with the answer that it gives without its wild conditions."""
    rest = fit.conditions.take(np.delete(np.arange(len(fit.conditions)), wild))
    if rest.day is not None and len(set(rest.day)) < len(fit.curve.days):
        return fit  # a whole day is wild, which is for the user to leave out
    protein = with_priors(fit.curve, fit.config, rest, fit.model)
    progress("Fitting without the wild condition", 0.0)
    (other,) = Fitter([protein], replace(options, sampler="importance"), progress).run()
    if not other.diagnostics.converged:
        return fit
    # What is said of the curve's reach must be said of the curve without them.
    of_the_curve = [
        replace(each, cause=WITHOUT_WILD + each.cause)
        for each in other.notices
        if each.code in OF_THE_CURVE or each.code.startswith(("shape_", "monomer_law"))
    ]
    of_the_law = fit.model.law.reported() if fit.model.law else ()
    names = "K_half", "v_max", "v0", "plateau", *(p.name for p in of_the_law)
    estimates = {name: other.estimates[name] for name in names}
    bands = (*other.bands, *(other.monomer.bands if other.monomer else ()))
    return replace(
        fit,
        without_wild=WithoutWild(estimates, bands),
        notices=(*fit.notices, *of_the_curve),
    )
