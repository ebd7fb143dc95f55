"""Analyses made up without sampling, for the tests of what users look at."""

from dataclasses import replace

import numpy as np

from diffcap_infer.analysis.results import (
    Analysis,
    Band,
    Check,
    Comparison,
    Corrected,
    Days,
    Estimate,
    Failure,
    MonomerFit,
    ProteinFit,
    Ranking,
    ReadoutFit,
    Score,
)
from diffcap_infer.experiment.conditions import Means, reduce_rows
from diffcap_infer.experiment.curve import ROW_FIELDS, Curve
from diffcap_infer.experiment.factors import curve_name
from diffcap_infer.experiment.knowledge import Config, Spec
from diffcap_infer.experiment.options import LIKELIHOODS, Options
from diffcap_infer.messages import Notice
from diffcap_infer.model.correction import Correction
from diffcap_infer.model.half_maxima import HalfMaxima
from diffcap_infer.model.monomer import LAWS
from diffcap_infer.model.parts import Model, all_quantities
from diffcap_infer.model.protein import prepare
from diffcap_infer.sampling.diagnostics import Diagnostics

AWKWARD_NAMES = (
    "<script>alert(1)</script>",
    "=1+1",
    "$x$ $\\frac{$",
    "../a",
    "α/β",
    "[bold]b[/red] :smile:",
    "_x",
    "微管蛋白",
    "long" * 100 + "1",
    "long" * 50 + "-" + "long" * 50 + "1",
    "bell\x07\x1b[31m\n\u202e\x00",
    "../A",
)
UNIT = "subunits/s"
MODEL = Model.named("correlated")
QUANTITIES = {
    name: all_quantities()[name]
    for name in (
        "K_half",
        "v_max",
        "k_cat",
        "v0",
        *(p.name for p in MODEL.of_the_tip),
        "sigma",
        "tau",
    )
}
HIDDEN = 7777.0
"""The median of every prior-driven estimate, so that a test can look for it."""
VERDICTS = dict.fromkeys(("K_half", "v_max", "k_cat", "v0", "K_eff", "sigma"), "data") | {
    "omega_off": "measurement",
    "k_off": "measurement",
}


def _quantities(rng, shape, half, posterior):
    def spread(centre, sd):
        return centre * np.exp(sd * rng.standard_normal(shape))

    q = {"epsilon": spread(1e3, 2.3), "omega_off": spread(4.5, 0.05), "k_off": spread(0.7, 0.02)}
    q["K_half"] = q["K_eff"] = spread(half, 0.12 if posterior else 3.0)
    q["capture_fraction"] = 1 / (1 + spread(1.0, 4.0))
    arrival = q["k_off"] / q["K_eff"]
    q["k_on_D"] = arrival * q["capture_fraction"]
    q["k_on"] = arrival - q["k_on_D"]
    q["omega_on"] = q["k_on_D"] * np.sqrt(q["omega_off"] / q["epsilon"])
    q["v_max"] = spread(22.0, 0.05) if posterior else 60 * rng.standard_normal(shape)
    q["k_cat"], q["v0"] = np.abs(q["v_max"]), spread(9.0, 0.1)
    q["D"] = q["epsilon"] * 0.0084**2
    q["depletion_length"] = np.sqrt(q["D"] / q["omega_off"])
    q["sigma"], q["tau"] = spread(1.5, 0.2), spread(0.2, 1.0)
    return {name: q[name] for name in QUANTITIES}


def _estimate(name, draws, verdict):
    unit = UNIT if QUANTITIES[name].unit is None else QUANTITIES[name].unit
    lower, median, upper = map(float, np.quantile(draws, [0.025, 0.5, 0.975]))
    if verdict == "prior":
        return Estimate(HIDDEN, HIDDEN - 1, HIDDEN + 1, unit, verdict)
    if verdict == "bound":
        return Estimate(HIDDEN, HIDDEN - 1, HIDDEN + 1, unit, verdict, at_least=40.7)
    return Estimate(median, lower, upper, unit, verdict)


def _velocity(concentration, time_s, half):
    rise = np.where(np.isnan(time_s), 1.0, -np.expm1(-time_s / 5))
    return 9 + 22 * rise * concentration / (concentration + half)


def _bands(conditions, half):
    bands = []
    for sites in np.unique(conditions.sites[~conditions.timed]):
        c = np.r_[0, np.geomspace(0.5, 150, 40)]
        own = np.flatnonzero((conditions.sites == sites) & ~conditions.timed)
        bands.append((int(sites), c, c * np.nan, own))
    for level in np.unique(conditions.concentration[conditions.timed]):
        own = np.flatnonzero((conditions.concentration == level) & conditions.timed)
        bands.append((1000, np.full(30, level), np.linspace(0, 20, 30), own))
    return tuple(
        Band(sites, c, t, v := _velocity(c, t, half * (1 + 50 / sites)), v - 1, v + 1, own)
        for sites, c, t, own in bands
    )


def protein(name="vasp", half=10.0, lengths=(1000,), timed=False, verdicts=None, **changes):
    rng = np.random.default_rng(0)
    rows = [(c, sites, np.nan) for sites in lengths for c in (0, 2, 5, 10, 25, 50, 100)]
    rows += [(c, 1000, t) for c in (5, 50) for t in (1, 3, 8, 20)] if timed else []
    c, sites, time_s = np.array(rows, dtype=float).T
    ones = np.ones(len(c))
    velocity = _velocity(c, time_s, half * (1 + 50 / sites)) + 0.5 * rng.standard_normal(len(c))
    curve = Curve(name, UNIT, c, velocity, 1.5 * ones, 9 * ones, sites, ones * np.nan, time_s)
    dwell = Spec("measurement", 0.7, 0.02, stated="tip_dwell = 1.45 ± 0.02 s", source="Own <data>")
    config = Config(specs={"k_off": dwell})
    data = reduce_rows(curve, config)[0]
    fitted = _velocity(data.concentration, data.time_s, half * (1 + 50 / data.sites))
    draws = _quantities(rng, (4, 200), half, True)
    verdicts = VERDICTS | (verdicts or {})
    gap = np.where(data.timed, np.nan, 0.004 * rng.standard_normal(len(data)))
    check = Check(
        verdict="consistent",
        reason="The data look like the replicates.",
        p_values={"scatter": 0.5, "trend": 0.31, "largest": 0.72},
        max_model_gap=float(np.nanmax(np.abs(gap))),
        density=(fitted - 9) / 22,
        gap=gap,
        gap_error=np.full(len(data), 0.003),
        replicates=fitted + 22 * gap + 0.5 * rng.standard_normal((100, len(data))),
        draws=100,
        unfinished=0,
    )
    fit = ProteinFit(
        curve=replace(curve, source="curves.csv"),
        config=config,
        model=MODEL,
        conditions=data,
        specs=prepare(curve, config, Options("mean-field")).specs,
        draws=draws,
        prior_draws=_quantities(rng, (800,), half, False),
        stats={},
        diagnostics=Diagnostics(1.002, 1800.0, 0),
        estimates={n: _estimate(n, draws[n], verdicts.get(n, "prior")) for n in draws},
        combinations=("The data fix the sum k_on + k_on_D.",),
        bands=_bands(data, half),
        fitted=fitted,
        error=np.full(len(data), 0.5),
        notices=(),
        check=check,
    )
    return replace(fit, **changes)


def with_intensity(fit):
    """The fit with tips that glow ten times as brightly as their filaments grow fast."""
    at = fit.conditions
    glowing = replace(at, readouts={"intensity": Means(10 * at.mean, 10 * at.sd, at.n)})
    bands = tuple(
        replace(b, median=10 * b.median, lower=10 * b.lower, upper=10 * b.upper) for b in fit.bands
    )
    found = HalfMaxima(10.0, 11.0, (0.7, 1.3), False, (2.0, 100.0))
    return replace(fit, conditions=glowing, readouts={"intensity": ReadoutFit(found, 1, bands)})


def with_days(fit, days=3, filaments=4):
    """The fit with single filaments on several days in place of its means."""
    rng, old = np.random.default_rng(1), fit.curve
    rows = np.repeat(np.tile(np.arange(len(old.velocity)), days), filaments)
    day, unknown = np.repeat(np.arange(days), len(rows) // days), np.full(len(rows), np.nan)
    curve = replace(
        old,
        **{name: getattr(old, name)[rows] for name in ROW_FIELDS}
        | {"velocity": old.velocity[rows] + day + rng.standard_normal(len(rows))}
        | {"sd": unknown, "n": unknown},
        days=tuple(f"2026-03-{number + 1:02}" for number in range(days)),
        day=day,
    )
    data = reduce_rows(curve, fit.config)[0]
    return replace(
        fit,
        curve=curve,
        conditions=data,
        bands=_bands(data, fit.estimates["K_half"].median),
        fitted=data.mean,
        error=np.ones(len(data)),
        check=None,
        days=Days(curve.days, {}, {}),
        estimates=fit.estimates
        | dict.fromkeys(("day_speed", "day_potency"), Estimate(0.1, 0.05, 0.3, "", "prior")),
    )


def with_monomer(fit):
    """The fit at 1 µM actin, with a series of actin without protein."""
    old, levels = fit.curve, np.array([0.5, 2.0])
    rows = np.r_[np.arange(len(old.velocity)), 0, 0]
    monomer = np.r_[np.ones(len(old.velocity)), levels]
    own = {name: getattr(old, name)[rows] for name in ROW_FIELDS}
    own["velocity"] = own["velocity"] * monomer
    curve = replace(old, **own, monomer=monomer, monomer_name="actin")
    data = reduce_rows(curve, fit.config)[0]
    (band,), grid = fit.bands, np.linspace(0, 2.1, len(fit.bands[0].median))
    bare = Band(1000, 0 * grid, grid * np.nan, 9 * grid, 8 * grid, 10 * grid, None, monomer=grid)
    bare = replace(bare, conditions=np.flatnonzero(data.concentration == 0))
    band = replace(band, conditions=np.flatnonzero(data.monomer == 1), monomer=np.ones(len(grid)))
    return replace(
        fit,
        curve=curve,
        model=replace(fit.model, law=LAWS["saturating"], at_monomer=1.0),
        conditions=data,
        bands=(band,),
        fitted=data.mean,
        error=np.ones(len(data)),
        check=None,
        monomer=MonomerFit({"saturating": 0.0, "linear": 0.3, "catalyst": 9.0}, (), (bare,)),
    )


def in_condition(fit, level):
    name, factors = fit.name, {"KCl (mM)": level}
    curve = replace(fit.curve, protein=curve_name(name, factors), construct=name, factors=factors)
    return replace(fit, curve=curve)


def comparison(name, reference, parameter, median, conclusion, determined_by="data", kind="ratio"):
    ratio = kind == "ratio"
    ends = (median / 1.2, median * 1.2) if ratio else (median - 2, median + 2)
    zone = (0.8, 1.25) if ratio else (-3.0, 3.0)
    unit = "" if ratio else UNIT
    values = (median, *ends, unit, 0.999, 0.25, *zone, determined_by, conclusion)
    return Comparison(name, reference, parameter, kind, *values)


def analysis(*fits, **changes):
    return replace(Analysis(Options(), fits or (protein(),), {"jax": "0.10.2"}), **changes)


def compared(*names, **changes):
    """Every protein has three times the K_half of the first."""
    fits = [protein(name, 30.0 if index else 10.0) for index, name in enumerate(names)]
    comparisons = tuple(
        comparison(name, names[0], *row)
        for name in names[1:]
        for row in (
            ("K_half", 3.0, "greater"),
            ("v_max", 1.0, "equivalent"),
            ("v0", 1.5, "undecided", "data", "difference"),
            ("epsilon", HIDDEN, "none", "prior"),
        )
    )
    return analysis(*fits, comparisons=comparisons, **changes)


def everything(name="mutant", reference="wild type"):
    """Two proteins with each optional part of a result."""
    pair = compared(reference, name)
    troubled = protein(
        name,
        lengths=(40, 1000),
        timed=True,
        verdicts={"K_half": "bound"},
        diagnostics=Diagnostics(1.08, 90.0, 12, retried=True),
        notices=(Notice("not_saturated", "The curve does not level off. Measure higher."),),
        corrected=Corrected(Correction.none(22, 5), 3, True, 0.062),
    )
    fits = pair.proteins[0], with_intensity(troubled)
    scores = tuple(Score(m, -10.0 - i, float(i), 0.8 * i, i) for i, m in enumerate(LIKELIHOODS))
    told = "The data cannot tell the likelihoods apart.", ("They disagree on k_on.",)
    sharing = Score("shared", -20.0, 0.0, 0.0, 0), Score("separate", -21.0, 1.0, 1.2, 1)
    return replace(
        pair,
        options=Options(model="all"),
        proteins=fits,
        alternatives=tuple(
            replace(fit, model=Model.named(m)) for fit in fits for m in LIKELIHOODS[1:]
        ),
        rankings=tuple(Ranking(fit.name, scores, False, *told) for fit in fits),
        failures=(Failure(protein("broken").curve, "It has two concentrations. Add more."),),
        shared=("k_off",),
        sharing=Ranking("", sharing, False, "Sharing predicts as well as separate fits."),
    )
