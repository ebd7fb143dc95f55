"""The verbs that read no data. Each checks its input before it loads JAX."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from diffcap_infer.analysis.results import ESTIMATED
from diffcap_infer.api.result import Fit, frame
from diffcap_infer.api.verbs import load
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
from diffcap_infer.model.monomer import Law
from diffcap_infer.model.monomer_admission import law_of_truth
from diffcap_infer.model.terms.velocity import Velocity
from diffcap_infer.pipeline.intake import Overrides
from diffcap_infer.pipeline.synthetic_study import Filming
from diffcap_infer.storage.tables import csv_lines

if TYPE_CHECKING:
    import pandas as pd

_MAX_SIMULATED_ROWS = 2_000_000
_MAX_SIMULATED_DAYS = 64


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
    monomer: Any = None,
    monomer_law: str = "saturating",
    at_monomer: float | str | None = None,
) -> "pd.DataFrame":
    """The curve for known parameters, at `concentration` in nM (by default, around K_half).

    `model` is one that `fit` takes, "lattice" or "lattice-exact". `time_s` asks for the mean-field
    time course. `velocity` is in subunits/s unless `velocity_unit` or v_max names another unit, and
    is NaN if neither v_max nor k_cat is known.

    `monomer` lists levels of tubulin or actin in µM, and the curve is given at each. v0 and v_max
    hold `at_monomer` (by default the middle level), and the `monomer_law` needs its parameters.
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
    options = Options(seed=seed, monomer_law=monomer_law, at_monomer=at_monomer)
    truth, seed = Truth.of(settings, velocity_unit, mechanism.names), options.seed
    law = law_of_truth(truth, monomer, options)
    levels = _concentrations(concentration, mechanism, truth, settings.sites)
    from diffcap_infer.analysis.prediction import predicted_density

    density, error = predicted_density(truth, model, levels, settings.sites, time, seed)
    (levels, density, error), law = _at_each_level(law, levels, density, error)
    table = _table(concentration_nM=levels, tip_density=density, standard_error=error)
    table["velocity"] = Velocity.predict(truth.values, density, law=law)
    if law:
        table.insert(1, "monomer_uM", law.level)
    return table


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
    monomer: Any = None,
    monomer_law: str = "saturating",
    at_monomer: float | str | None = None,
) -> "pd.DataFrame":
    """Synthetic measurements from the lattice, one row a filament, ready for `fit`.

    `sites` may list several lengths. The scatter is `sigma` between filaments (5% of v_max unless
    set) and `tau` between conditions (zero unless set). The protein's name starts with "synthetic".
    Several `days` differ by `day_speed`, `day_potency` and `day_baseline`. The seed picks the days,
    so proteins with one seed and different names were measured side by side. With
    `monomer`, every concentration is measured at each of its levels: see `predict`.

    With the folder `study`, single molecules are filmed too: so many `tracks` and tip dwells (400),
    with a frame every `frame_s` (0.1). Their tables, the curve and a config are written there, and
    the result's `attrs` hold the paths `file` and `config` to pass to `fit`.
    """
    filming = Filming.asked(study, tracks, frame_s)
    settings = load_config(config, set, filament)
    options = Options(seed=seed, monomer_law=monomer_law, at_monomer=at_monomer)
    truth, seed = Truth.of(settings, velocity_unit), options.seed
    law = law_of_truth(truth, monomer, options)
    if np.isnan(truth.values["v_max"]):
        sizes = (Setting("set", "VALUE", name) for name in ("v_max", "k_cat"))
        raise InputError(
            "Velocities need a plateau.", remedy("Add {} or {}.", *sizes), code="value_missing"
        )
    lengths = arguments.lengths(settings.sites if sites is None else sites)
    levels = _concentrations(concentration, mechanism_for("lattice"), truth, int(lengths.max()))
    c, length = (grid.ravel() for grid in np.meshgrid(levels, lengths))
    (c, length), law = _at_each_level(law, c, length)
    days = whole("days", days, 1, _MAX_SIMULATED_DAYS)
    count = whole("filaments", filaments, 1, max(_MAX_SIMULATED_ROWS // (days * len(c)), 1))
    from diffcap_infer.analysis.prediction import synthetic_days, synthetic_velocities

    protein = "_".join(filter(None, ("synthetic", name or settings.name)))
    files = filming.files(truth, settings.filament, lengths.max(), protein, seed) if filming else {}
    if days == 1:
        velocity, more = synthetic_velocities(truth, c, length, count, seed, law), {}
    else:
        velocity = synthetic_days(truth, c, length, count, days, seed, protein, law)
        labels = [f"seed{seed}_day{day + 1}" for day in range(days)]
        more = {"day": np.repeat(labels, len(c) * count)}
    table = _table(
        protein=protein,
        concentration_nM=np.tile(np.repeat(c, count), days),
        **{f"velocity_{truth.unit.replace('/', '_per_')}": velocity.ravel()},
        sites=np.tile(np.repeat(length, count), days),
        **more,
    )
    if law:
        header = f"{settings.filament.monomer}_uM"
        table.insert(2, header, np.tile(np.repeat(law.level, count), days))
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
    scale. The default target is the first of K_half, the monomer's quantities, capture_fraction,
    epsilon, omega_off and k_on that is not yet determined. Ranges are (low, high) in nM, um and s.
    `precision` is the relative error of a single-molecule measurement, and `filaments` the number
    in a new velocity measurement. `tracks` is how many molecules reach that precision. If no single
    measurement halves the interval, a set such as "D+lattice_dwell+omega_on" is ranked too.
    """
    fit = fit if isinstance(fit, Fit) else load(fit)
    chosen = fit._protein(protein)
    verdicts = {name: estimate.determined_by for name, estimate in chosen.estimates.items()}
    if target is None:
        of_the_law = chosen.model.law.reported() if chosen.model.law else ()
        targets = "K_half", *(p.name for p in of_the_law), *chosen.model.mechanism.targets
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
    table = frame(rows).astype({"sites": "Int64", "tracks": "Int64"})
    return table if chosen.model.law else table.drop(columns="monomer_uM")


def _at_each_level(law: Law | None, *columns: np.ndarray) -> tuple[list[np.ndarray], Law | None]:
    """The columns once for each level of the monomer, and the law at each of the new rows."""
    if law is None:
        return list(columns), None
    tiled = [np.tile(each, len(law.level)) for each in columns]
    return tiled, law._replace(level=np.repeat(law.level, len(columns[0])))


def _concentrations(given: Any, mechanism: Mechanism, truth: Truth, sites: int) -> np.ndarray:
    if given is not None:
        return arguments.numbers("concentration", given, "5,20,50")
    from diffcap_infer.analysis.prediction import around_half_saturation

    return around_half_saturation(mechanism, truth, sites)


def _table(**columns: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(columns)
