"""Screens too large for memory: each protein's whole result has a file, and an outline stays."""

import os
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from diffcap_infer.analysis.results import Analysis, ProteinFit
from diffcap_infer.messages import InputError, remedy
from diffcap_infer.storage.archive import read_archive, write_archive

MOST_TOGETHER = 200
"""A result of more proteins than this is stored as a screen."""
_FOLDER = "proteins"
_KEPT_DRAWS = 1000
"""A screen keeps so many of a protein's draws. Estimates and verdicts were made from all."""
_BY_DRAW = ("draws", "stats", "latent", "log_prior", "log_likelihood", "predictive")


def set_aside(result: Analysis, path: Path) -> Analysis:
    """Write one protein's result, and return its outline."""
    write_archive(_each(result, thinned), path)
    return outline(result, path)


def outline(result: Analysis, path: Path) -> Analysis:
    def without_draws(fit: ProteinFit) -> ProteinFit:
        check = fit.check and replace(fit.check, replicates=fit.check.replicates[:0].copy())
        empty: dict = {field: {} for field in (*_BY_DRAW, "prior_draws", "observed")}
        return replace(fit, **empty, check=check, stored_in=str(path))

    return _each(result, without_draws)


def whole(fit: ProteinFit) -> ProteinFit:
    """The fit with its draws. The outline's warnings include those of a later comparison."""
    if not fit.stored_in:
        return fit
    stored = read_archive(Path(fit.stored_in))
    for each in (*stored.proteins, *stored.alternatives):
        if (each.name, each.model, each.fitted.tobytes()) == (
            fit.name,
            fit.model,
            fit.fitted.tobytes(),
        ):
            return replace(each, notices=fit.notices)
    cause = f"{fit.stored_in} no longer holds this fit of {fit.name!r}."
    raise InputError(cause, remedy("Load it again."), code="result_replaced", protein=fit.name)


def opened(analysis: Analysis) -> Analysis:
    return _each(analysis, whole)


def write_proteins(analysis: Analysis, folder: Path) -> Analysis:
    """Give each protein of a screen its file in `folder`, and return the outlines to store."""
    (folder / _FOLDER).mkdir()
    parts = []
    for number, part in enumerate(analysis.by_protein().values(), start=1):
        name, source = f"{number:05}.npz", part.proteins[0].stored_in
        if source:
            _link_or_copy(source, folder / _FOLDER / name)
        else:
            set_aside(
                replace(part, comparisons=(), pair_fits=(), explanations=()),
                folder / _FOLDER / name,
            )
        parts.append(outline(part, Path(name)))
    merged = Analysis.merged(parts)
    return replace(analysis, proteins=merged.proteins, alternatives=merged.alternatives)


def located(analysis: Analysis, folder: Path) -> Analysis:
    """Stored outlines, pointed at their files in this result folder and never outside it."""

    def place(fit: ProteinFit) -> ProteinFit:
        path = folder / _FOLDER / Path(fit.stored_in).name
        return replace(fit, stored_in=str(path)) if fit.stored_in else fit

    return _each(analysis, place)


def _each(analysis: Analysis, change: Callable[[ProteinFit], ProteinFit]) -> Analysis:
    return replace(
        analysis,
        proteins=tuple(map(change, analysis.proteins)),
        alternatives=tuple(map(change, analysis.alternatives)),
    )


def as_one_chain(fit: ProteinFit) -> ProteinFit:
    """The fit with its chains end to end."""
    joined: dict = {
        field: {k: x.reshape(1, -1, *x.shape[2:]) for k, x in getattr(fit, field).items()}
        for field in _BY_DRAW
    }
    return replace(fit, **joined)


def thinned(fit: ProteinFit) -> ProteinFit:
    def fewer(draws: np.ndarray) -> np.ndarray:
        return draws[:, :: max(draws.shape[0] * draws.shape[1] // _KEPT_DRAWS, 1)]

    kept: dict = {f: {k: fewer(x) for k, x in getattr(fit, f).items()} for f in _BY_DRAW}
    prior = {name: draws[:_KEPT_DRAWS] for name, draws in fit.prior_draws.items()}
    return replace(fit, **kept, prior_draws=prior)


def _link_or_copy(source: str, target: Path) -> None:
    """These files are never changed in place, so two folders may share one."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
