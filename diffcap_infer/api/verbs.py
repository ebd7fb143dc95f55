"""The verbs. Each checks its input before it loads JAX, so that refusals come at once."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from diffcap_infer.analysis.results import ESTIMATED
from diffcap_infer.api.result import Fit, frame
from diffcap_infer.config.loading import load_config
from diffcap_infer.experiment import arguments
from diffcap_infer.experiment.options import (
    LATTICES,
    Options,
    choose,
    positive,
    whole,
)
from diffcap_infer.experiment.truth import Truth
from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.model.mechanisms import MECHANISMS, Mechanism, mechanism_for
from diffcap_infer.model.parts import Model
from diffcap_infer.model.terms.velocity import Velocity
from diffcap_infer.pipeline import plan as planning
from diffcap_infer.pipeline.folder import load_analysis
from diffcap_infer.pipeline.intake import ConfigChoice, Overrides, Setup, read_options, take_in
from diffcap_infer.pipeline.synthetic_study import Filming
from diffcap_infer.report.progress import progress_bar
from diffcap_infer.storage.tables import csv_lines, warning_rows

if TYPE_CHECKING:
    import pandas as pd

_MAX_SIMULATED_ROWS = 2_000_000
_MAX_SIMULATED_DAYS = 64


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
    proteins, _ = take_in(data, how, setup, options, strict=True)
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
    return Fit(load_analysis(folder))


def predict(
    concentration: Any = None,
    *,
    config: str | Path | None = None,
    set: Overrides = None,
    model: str = "correlated",
    filament: str | None = None,
    sites: int | None = None,
    time_s: float | None = None,
    velocity_unit: str | None = None,
    seed: int = 0,
) -> "pd.DataFrame":
    """The curve for known parameters, at `concentration` in nM (by default, around K_half).

    `model` is one that `fit` takes, "lattice" or "lattice-exact". `time_s` asks for the mean-field
    time course. `velocity` is in subunits/s unless `velocity_unit` or v_max names another unit, and
    is NaN if neither v_max nor k_cat is known.
    """
    mechanism = mechanism_for(choose("model", model, (*MECHANISMS, *LATTICES)))
    if time_s is not None and not mechanism.has_time_course:
        able = next(name for name, each in MECHANISMS.items() if each.has_time_course)
        raise InputError(
            f"Only the {able} model has a time course.",
            remedy("Use {}.", Setting("model", able)),
            code="no_time_course",
        )
    time = np.nan if time_s is None else arguments.numbers("time_s", [time_s], "10")[0]
    settings = load_config(config, set, filament, sites)
    truth, seed = Truth.of(settings, velocity_unit, mechanism.names), Options(seed=seed).seed
    levels = _concentrations(concentration, mechanism, truth, settings.sites)
    from diffcap_infer.analysis.prediction import predicted_density

    density, error = predicted_density(truth, model, levels, settings.sites, time, seed)
    velocity = Velocity.predict(truth.values, density)
    return _table(
        concentration_nM=levels, tip_density=density, standard_error=error, velocity=velocity
    )


def simulate(
    concentration: Any = None,
    *,
    config: str | Path | None = None,
    set: Overrides = None,
    filament: str | None = None,
    sites: Any = None,
    filaments: int = 30,
    days: int = 1,
    velocity_unit: str | None = None,
    name: str | None = None,
    seed: int = 0,
    study: str | os.PathLike[str] | None = None,
    tracks: int | None = None,
    frame_s: float | None = None,
) -> "pd.DataFrame":
    """Synthetic measurements from the lattice, one row a filament, ready for `fit`.

    `sites` may list several lengths. The scatter is `sigma` between filaments (5% of v_max unless
    set) and `tau` between conditions (zero unless set). The protein's name starts with "synthetic".
    Several `days` differ by `day_speed`, `day_potency` and `day_baseline`. The seed picks the days,
    so proteins with one seed and different names were measured side by side.

    With the folder `study`, single molecules are filmed too: so many `tracks` and tip dwells (400),
    with a frame every `frame_s` (0.1). Their tables, the curve and a config are written there, and
    the result's `attrs` hold the paths `file` and `config` to pass to `fit`.
    """
    filming = Filming.asked(study, tracks, frame_s)
    settings = load_config(config, set, filament)
    truth, seed = Truth.of(settings, velocity_unit), Options(seed=seed).seed
    if np.isnan(truth.values["v_max"]):
        sizes = (Setting("set", "VALUE", name) for name in ("v_max", "k_cat"))
        raise InputError(
            "Velocities need a plateau.", remedy("Add {} or {}.", *sizes), code="value_missing"
        )
    lengths = arguments.lengths(settings.sites if sites is None else sites)
    levels = _concentrations(concentration, mechanism_for("lattice"), truth, int(lengths.max()))
    c, length = (grid.ravel() for grid in np.meshgrid(levels, lengths))
    days = whole("days", days, 1, _MAX_SIMULATED_DAYS)
    count = whole("filaments", filaments, 1, max(_MAX_SIMULATED_ROWS // (days * len(c)), 1))
    from diffcap_infer.analysis.prediction import synthetic_days, synthetic_velocities

    protein = "_".join(filter(None, ("synthetic", name or settings.name)))
    files = filming.files(truth, settings.filament, lengths.max(), protein, seed) if filming else {}
    if days == 1:
        velocity, more = synthetic_velocities(truth, c, length, count, seed), {}
    else:
        velocity = synthetic_days(truth, c, length, count, days, seed, protein)
        labels = [f"seed{seed}_day{day + 1}" for day in range(days)]
        more = {"day": np.repeat(labels, len(c) * count)}
    table = _table(
        protein=protein,
        concentration_nM=np.tile(np.repeat(c, count), days),
        **{f"velocity_{truth.unit.replace('/', '_per_')}": velocity.ravel()},
        sites=np.tile(np.repeat(length, count), days),
        **more,
    )
    if filming:
        table.attrs = filming.write(files, protein, "".join(csv_lines(table.to_dict("records"))))
    return table


def design(
    fit: Fit | str | os.PathLike[str],
    target: str | None = None,
    *,
    protein: str | None = None,
    concentration_range: Any = None,
    length_range: Any = (0.5, 10.0),
    dwell_range: Any = (0.02, 300.0),
    precision: float = 0.1,
    filaments: int | None = None,
    seed: int = 0,
) -> "pd.DataFrame":
    """Possible next measurements, ranked by how far each is expected to narrow `target`.

    `width_ratio` is the expected width of its interval afterwards over the width now, on a log
    scale. The default target is the first of K_half, capture_fraction, epsilon, omega_off and k_on
    that is not yet determined. Ranges are (low, high) in nM, um and s. `precision` is the relative
    error of a single-molecule measurement, and `filaments` the number in a new velocity
    measurement. `tracks` is how many molecules reach that precision. If no single measurement
    halves the interval, a set such as "D+lattice_dwell+omega_on" is ranked too.
    """
    fit = fit if isinstance(fit, Fit) else load(fit)
    chosen = fit._protein(protein)
    verdicts = {name: estimate.determined_by for name, estimate in chosen.estimates.items()}
    if target is None:
        targets = "K_half", *chosen.model.mechanism.targets
        unknown = (name for name in targets if verdicts[name] not in (*ESTIMATED, "fixed"))
        target = next(unknown, "K_half" if verdicts["K_half"] != "fixed" else "v_max")
    if verdicts[choose("target", target, tuple(verdicts))] == "fixed":
        raise InputError(
            f"{target} is fixed, so nothing can narrow it.",
            remedy("Choose another."),
            code="bad_value",
            field=Setting("target"),
        )
    limits = (
        None
        if concentration_range is None
        else arguments.span("concentration_range", concentration_range, "1..500"),
        arguments.span("length_range", length_range, "0.5..10"),
        arguments.span("dwell_range", dwell_range, "0.02..300"),
        positive("precision", precision, 10),
        None if filaments is None else whole("filaments", filaments, 1, 10**6),
    )
    options = replace(fit._analysis.options, seed=seed)
    from diffcap_infer.analysis.design import Bench, rank_measurements

    ranked = rank_measurements(chosen, target, Bench(*limits), options.interval, options.seed)
    rows = [{"rank": i, "target": target, **c._asdict()} for i, c in enumerate(ranked, start=1)]
    return frame(rows).astype({"sites": "Int64", "tracks": "Int64"})


def _keywords(verb: Any) -> list[str]:
    return list(verb.__kwdefaults__)


def _run(plan: planning.Plan, executor: Executor | None) -> Fit:
    with progress_bar() as progress:
        analysis = plan.run(progress, executor)
    for row in warning_rows(analysis):
        if row["code"] in ("not_fitted", "not_converged", "pair_not_converged", "versions_differ"):
            warnings.warn(f"{row['protein']}: {row['message']}", stacklevel=3)
    return Fit(analysis)


def _concentrations(given: Any, mechanism: Mechanism, truth: Truth, sites: int) -> np.ndarray:
    if given is not None:
        return arguments.numbers("concentration", given, "5,20,50")
    from diffcap_infer.analysis.prediction import around_half_saturation

    return around_half_saturation(mechanism, truth, sites)


def _table(**columns: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(columns)
