"""The verbs that fit. Each checks its input before it loads JAX, so that refusals come at once."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from diffcap_infer.api.result import Fit
from diffcap_infer.experiment.options import (
    Options,
)
from diffcap_infer.messages import InputError, remedy
from diffcap_infer.model.parts import Model
from diffcap_infer.pipeline import plan as planning
from diffcap_infer.pipeline.folder import load_analysis
from diffcap_infer.pipeline.intake import ConfigChoice, Overrides, Setup, read_options, take_in
from diffcap_infer.report.progress import progress_bar
from diffcap_infer.storage.tables import warning_rows


def fit(
    data: Any,
    *,
    config: ConfigChoice = None,
    set: Overrides = None,
    model: str = "correlated",
    filament: str | None = None,
    sites: int | None = None,
    noise: str = "normal",
    interval: float = 0.95,
    seed: int = 0,
    check: bool = True,
    check_budget: float = 1.0,
    sampler: str = "nuts",
    monomer_law: str = "saturating",
    at_monomer: str | float | None = None,
    out: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    **reading: Any,
) -> Fit:
    """Fit each protein in `data`: a path, a DataFrame, or a list of them.

    Keywords are the options of `diffcap fit`. `set` maps names to specs, such as
    {"k_off": "0.26+-0.03"}. `config` may map proteins to configs. With `out`, the result is saved
    there, and an interrupted batch resumes. `executor` runs the curves elsewhere, for example a
    Dask client's `get_executor()`. `reading` takes `concentration_unit`, `velocity_unit` and the
    other options of `diffcap show`. Bad input raises `InputError`.
    """
    options = Options(
        model, noise, interval, seed, check, check_budget, sampler, monomer_law, at_monomer
    )
    setup = Setup(config, set, filament, sites)
    plan = planning.plan_fit(data, read_options(reading, _keywords(fit)), setup, options, out)
    return _run(plan, executor)


def compare(
    data: Any,
    *more: Any,
    reference: str | None = None,
    reference_level: Mapping[str, Any] | Sequence[str] | None = None,
    share: str | Sequence[str] = (),
    equivalence: float = 1.25,
    config: ConfigChoice = None,
    set: Overrides = None,
    model: str = "correlated",
    filament: str | None = None,
    sites: int | None = None,
    noise: str = "normal",
    interval: float = 0.95,
    seed: int = 0,
    check: bool = True,
    check_budget: float = 1.0,
    sampler: str = "nuts",
    monomer_law: str = "saturating",
    at_monomer: str | float | None = None,
    out: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    **reading: Any,
) -> Fit:
    """Fit the proteins, and compare each with `reference` (by default the first).

    Conditions are compared with a `reference_level` of each factor, such as {"KCl (mM)": 75} (by
    default the first). `share` names parameters that the proteins have in common, for one joint
    fit. Two values are equivalent if they lie within the factor `equivalence`. The other keywords
    are those of `fit`. `data` may instead be finished `Fit`s, which are compared as they are.
    """
    sources = [*(data if isinstance(data, list | tuple) else [data]), *more]
    contrast = planning.Contrast(reference, share, equivalence, reference_level)
    options = Options(
        model, noise, interval, seed, check, check_budget, sampler, monomer_law, at_monomer
    )
    setup = Setup(config, set, filament, sites)
    if any(isinstance(source, Fit) for source in sources):
        refitting = share or reading or (options, setup) != (Options(), Setup())
        if refitting or not all(isinstance(source, Fit) for source in sources):
            raise InputError(
                "Finished fits are compared as they are, with only reference, equivalence and out.",
                remedy("To share parameters or change a setting, pass the data instead."),
                code="contradicted_option",
            )
        with progress_bar() as progress:
            result = Fit(contrast.of_finished([each._analysis for each in sources], progress))
        if out is not None:
            result.save(out)
        return result
    plan = planning.plan_fit(
        sources, read_options(reading, _keywords(compare)), setup, options, out, contrast
    )
    return _run(plan, executor)


def numpyro_model(
    data: Any,
    *,
    config: ConfigChoice = None,
    set: Overrides = None,
    model: str = "correlated",
    filament: str | None = None,
    sites: int | None = None,
    noise: str = "normal",
    monomer_law: str = "saturating",
    at_monomer: str | float | None = None,
    observed: bool = True,
    **reading: Any,
) -> Callable[[], dict[str, Any]]:
    """The model that `fit` samples for one protein, as an ordinary NumPyro model.

    It takes no arguments. It has a site for each quantity of the summary, in the summary's units,
    and returns their values by name. The condition means are the site `velocity`, which
    `Predictive` draws if `observed` is False. It has no lattice correction, like `check=False`.
    """
    name = Model.named(model, noise).name
    options = Options(name, noise, monomer_law=monomer_law, at_monomer=at_monomer)
    how, setup = (
        read_options(reading, _keywords(numpyro_model)),
        Setup(config, set, filament, sites),
    )
    proteins, failures = take_in(data, how, setup, options, strict=True)
    if failures:
        raise failures[0].error()
    if len(proteins) > 1:
        names = ", ".join(protein.curve.protein for protein in proteins[:5])
        raise InputError(
            f"numpyro_model takes one protein, and the data hold {len(proteins)}, such as {names}.",
            remedy("Pass a DataFrame with the rows of one."),
            code="several_proteins",
        )
    from diffcap_infer.model.standalone import standalone

    return standalone(proteins[0], bool(observed))


def load(folder: str | os.PathLike[str]) -> Fit:
    """Open a result folder."""
    return Fit(load_analysis(folder), folder)


def _keywords(verb: Any) -> list[str]:
    return list(verb.__kwdefaults__)


def _run(plan: planning.Plan, executor: Executor | None) -> Fit:
    with progress_bar() as progress:
        analysis = plan.run(progress, executor)
    for row in warning_rows(analysis):
        if row["code"] in ("not_fitted", "not_converged", "pair_not_converged", "versions_differ"):
            warnings.warn(f"{row['protein']}: {row['message']}", stacklevel=3)
    return Fit(analysis)
