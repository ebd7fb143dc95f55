"""The supplementary methods and the table of priors, from what a run actually did."""

from collections.abc import Sequence
from dataclasses import replace

from diffcap_infer.analysis.results import SHAPE_LEVELS, Analysis, ProteinFit
from diffcap_infer.experiment.knowledge import Spec
from diffcap_infer.model.errors import POOLING_DOF
from diffcap_infer.model.parts import all_quantities, all_readouts
from diffcap_infer.model.priors import DEFAULT_SOURCE
from diffcap_infer.report import (
    comparison_sentences,
    day_sentences,
    doubts,
    molecule_sentences,
    monomer_sentences,
    readout_sentences,
    sentences,
)
from diffcap_infer.report.grids import Grid, Row
from diffcap_infer.report.names import count, listing, printable
from diffcap_infer.report.rounding import format_exact, format_percent, format_unit
from diffcap_infer.report.symbols import symbol
from diffcap_infer.sampling.diagnostics import CHAINS, DRAWS, MAX_PARETO_K, MIN_ESS, Diagnostics

_PAPER = "Reithmann, Reese and Frey (“Quantifying protein diffusion and capture on filaments”)"
_FOLDS = (
    "leaving out concentrations in turn, by Pareto-smoothed importance sampling, with a refit "
    "wherever that was unreliable"
)
_MOST_PRIOR_SETS = 3


def supplement(analysis: Analysis) -> list[str]:
    """All that the short paragraph leaves out, in paragraphs."""
    paragraphs = (
        (_model, _noise),
        (_monomer,),
        (_days,),
        (_readouts, _molecules),
        (_priors,),
        (_sampling,),
        (_shapes, _lattice),
        (_comparing,),
        (_software,),
    )
    texts = (" ".join(filter(None, (part(analysis) for part in parts))) for parts in paragraphs)
    return list(filter(None, texts))


def prior_lines(fits: Sequence[ProteinFit]) -> list[str]:
    """The table of priors as plain text."""
    rows = (row.cells for row in prior_grid(fits).rows)
    return [f"{symbol(name)}: {'; '.join(map(printable, rest))}" for name, *rest in rows]


def prior_grid(fits: Sequence[ProteinFit]) -> Grid:
    """Every distinct prior once, with the proteins that have it."""
    users: dict[tuple[str, str, str], list[str]] = {}
    for fit in fits:
        for name, spec in fit.specs.items():
            scaled = len(fits) > 1 and _is_scaled(name) and spec.source == DEFAULT_SOURCE
            text = "scaled to each curve" if scaled else _distribution(fit, name, spec)
            users.setdefault((name, text, _source(spec)), []).append(sentences.label(fit.name))
    order = list(dict.fromkeys(key[0] for key in users))
    rows = [
        Row((*key, "all" if len(names) == len(fits) else listing(names, most=4)))
        for key, names in sorted(users.items(), key=lambda item: order.index(item[0][0]))
    ]
    grid = Grid(("parameter", "prior", "source", "proteins"), rows)
    return grid if len(fits) > 1 else Grid(grid.header[:3], [Row(row.cells[:3]) for row in rows])


def _model(analysis: Analysis) -> str:
    fits, mechanism = analysis.proteins, analysis.model.mechanism
    of_capture = sentences.of_capture(fits[0])
    source = f"with the diffusion-and-capture model of {_PAPER}, " if of_capture else ""
    text = (
        f"Filament velocities were fitted {source}as v = v0 + v_max × ρ, where ρ is the "
        f"probability that the tip is occupied. ρ was computed from {mechanism.words}"
    )
    text += f", {_lattices(fits)}." if mechanism.has_lattice else "."
    text += " K_half is the concentration at which ρ is one half"
    several = mechanism.uses_length and any(len(set(fit.conditions.sites)) > 1 for fit in fits)
    text += ", on the longest filament measured." if several else "."
    if any(fit.conditions.timed.any() for fit in fits):
        text += " For time courses the equations were integrated from a bare filament."
    return text


def _lattices(fits: Sequence[ProteinFit]) -> str:
    filaments = dict.fromkeys(fit.config.filament for fit in fits)
    spacing = listing(
        [
            f"{f.spacing_nm:g} nm" + (f" for {f.name}" if len(filaments) > 1 else "")
            for f in filaments
        ]
    )
    if not fits[0].model.mechanism.uses_length:
        return f"with a lattice spacing of {spacing}"
    sites = sorted({int(n) for fit in fits for n in fit.conditions.sites})
    lengths = listing([f"{n:,}" for n in sites]) if len(sites) < 7 else f"{sites[0]} to {sites[-1]}"
    return f"on lattices of {lengths} sites (spacing {spacing})"


def _noise(analysis: Analysis) -> str:
    law = analysis.model.noise.words
    data = [fit.conditions for fit in analysis.proteins]
    text = f"The mean of each condition had {law} errors."
    if any(((c.sd > 0) & (c.n > 1)).any() for c in data):
        text += (
            " Each condition's scatter between filaments was partially pooled toward a fitted "
            f"common value, σ, with {POOLING_DOF:g} prior degrees of freedom."
        )
    if any(((c.sd > 0) & (c.n <= 1)).any() for c in data):
        text += " An error bar given without a sample size was taken as the error of its mean."
    if not all((c.sd > 0).all() for c in data):
        text += " Values without an error bar had a fitted common scatter, σ."
    if any(fit.specs["tau"].centre > 0 for fit in analysis.proteins):
        text += " Further scatter between conditions, τ, was added in quadrature."
    return text


def _days(analysis: Analysis) -> str:
    fits = analysis.proteins
    text = f"{day_sentences.sample_size(fits)} {day_sentences.how_counted(fits)}".strip()
    text = " ".join([text, *day_sentences.left_out(fits)])
    if not any(fit.days for fit in analysis.proteins):
        return text
    return (
        f"{text} The day was the independent repeat. Each had its own speed s, active concentration"
        " p and baseline b, as v = (v0 + b + v_max × ρ(c × exp(p))) × exp(s), drawn from normal "
        "distributions around zero with fitted SDs. "
        "The values reported are those of a typical day (s = p = b = 0). Both kinds of scatter "
        "could grow with the speed, from constant to proportional; σ and τ are their values "
        "at the root-mean-square speed."
    )


def _monomer(analysis: Analysis) -> str:
    fits = [fit for fit in analysis.proteins if fit.monomer]
    if len(fits) == 1:
        return monomer_sentences.law_supplement(fits[0])
    return " ".join(
        f"{sentences.label(f.name)}: {monomer_sentences.law_supplement(f)}" for f in fits
    )


def _molecules(analysis: Analysis) -> str:
    return molecule_sentences.methods(
        [fit for fit in analysis.proteins if sentences.of_capture(fit)]
    )


def _readouts(analysis: Analysis) -> str:
    return readout_sentences.methods(analysis.proteins)


def _priors(analysis: Analysis) -> str:
    fits = analysis.proteins
    groups: dict[str, list[str]] = {}
    for fit in fits:
        groups.setdefault(_stated_priors(fit), []).append(sentences.label(fit.name))
    if len(groups) == 1:
        text = next(iter(groups))
    elif len(groups) <= _MOST_PRIOR_SETS:
        text = " ".join(f"For {listing(names)}: {stated}" for stated, names in groups.items())
    else:
        text = "Each protein's priors and their sources are listed in the table of priors."
    scaled = dict.fromkeys(
        _heights().get(name, name)
        for fit in fits
        for name, spec in fit.specs.items()
        if _is_scaled(name) and spec.source == DEFAULT_SOURCE and spec.kind != "fixed"
    )
    if scaled:
        names = listing([symbol(name) for name in scaled])
        text += f" Wide default priors, scaled to the data, were used for {names}."
    return text


def _stated_priors(fit: ProteinFit) -> str:
    defaults = [k for k, s in fit.specs.items() if s.source == DEFAULT_SOURCE and not _is_scaled(k)]
    ranges = [
        f"{_range(fit, name, fit.specs[name])} for {symbol(name)}"
        + ("" if fit.specs[name].log else " (normal)")
        for name in defaults
    ]
    parts = [f"Default log-normal priors had 95% ranges of {listing(ranges)}."] if ranges else []
    if any(name.startswith("day_") for name in defaults):
        parts.append("Those of the SDs between days are assumptions, not published figures.")
    for name, spec in fit.specs.items():
        if spec.source != DEFAULT_SOURCE:
            kind = "value" if spec.kind in ("fixed", "tied") else "prior"
            lead = f"The {kind} of {symbol(name)}"
            parts.append(f"{lead} was {_distribution(fit, name, spec)} ({_source(spec)}).")
    return " ".join(parts)


def _distribution(fit: ProteinFit, name: str, spec: Spec) -> str:
    if spec.tied_to:
        return f"assumed equal to {spec.tied_to}"
    if spec.kind == "fixed":
        return f"fixed at {format_exact(spec.centre)} {_unit(fit, name)}".rstrip()
    text = f"{'log-normal' if spec.log else 'normal'}, 95% from {_range(fit, name, spec)}"
    height = _heights().get(name)
    return f"{text}; the SD of a zero-mean normal {height}" if height else text


def _range(fit: ProteinFit, name: str, spec: Spec) -> str:
    low, high = (format_exact(end, 3) for end in spec.range95())
    return f"{low} to {high} {_unit(fit, name)}".rstrip()


def _heights() -> dict[str, str]:
    """Each readout's height, by the name of the amplitude that sets its default prior."""
    return {each.roles.amplitude.name: each.roles.height.name for each in all_readouts()}


def _is_scaled(name: str) -> bool:
    """Whether its default prior follows the range of a readout."""
    return all_quantities()[name].relative_to in {each.name for each in all_readouts()}


def _unit(fit: ProteinFit, name: str) -> str:
    """k_cat's spec is held in the data's velocity unit."""
    unit = fit.curve.velocity_unit
    return format_unit(unit if name == "k_cat" else all_quantities()[name].unit_for(unit))


def _source(spec: Spec) -> str:
    given = "" if spec.source == DEFAULT_SOURCE else spec.stated.replace(" um^2", " µm²")
    return "; ".join(filter(None, (given, spec.source))) or "set by the user"


def _sampling(analysis: Analysis) -> str:
    by_sampler: dict[str, list[Diagnostics]] = {}
    for fit in analysis.proteins:
        by_sampler.setdefault(fit.diagnostics.sampler, []).append(fit.diagnostics)
    parts = []
    for sampler, found in by_sampler.items():
        whose = f" of {count(len(found), 'curve')}" if len(by_sampler) > 1 else ""
        parts.append(f"The posterior{whose} was {_sampled(sampler, found, analysis.options.seed)}")
    text = " ".join(parts)
    if failed := doubts.unconverged(analysis):
        text += f" Sampling did not converge for {listing(failed)}."
    return text + (
        f" We report posterior medians and {format_percent(analysis.options.interval)} "
        "equal-tailed credible intervals. A quantity is said to be determined by the data only if "
        "both ends of its interval hardly moved in refits with widened and shifted priors; if one "
        "end held, it is given as a bound."
    )


def _sampled(sampler: str, found: Sequence[Diagnostics], seed: int) -> str:
    ess = f"{min(d.ess_bulk_min for d in found):.0f}"
    if sampler == "importance":
        return (
            f"drawn by adaptive importance sampling (seed {seed}), with a Pareto k of at most "
            f"{max(d.pareto_k or 0 for d in found):.2f} and an effective sample size of at least "
            f"{ess}."
        )
    mixing = (
        f"Rank-normalised split R-hat was at most {max(d.r_hat_max for d in found):.3f} and the "
        f"bulk effective sample size at least {ess}"
    )
    if sampler == "population":
        return (
            f"sampled by Metropolis steps on a population of walkers ({CHAINS * DRAWS:,} kept "
            f"draws, seed {seed}). {mixing}."
        )
    return (
        f"sampled with NumPyro's No-U-Turn sampler ({CHAINS} chains, {DRAWS:,} kept draws each, "
        f"seed {seed}). {mixing}, with "
        f"{count(sum(d.divergences for d in found), 'divergent transition')}."
    )


def _shapes(analysis: Analysis) -> str:
    shapes = {fit.name: fit.shape for fit in analysis.proteins if fit.shape}
    if not shapes:
        return ""
    levels = listing([format_percent(level) for level in SHAPE_LEVELS.values()])
    text = (
        "The curve's shape was tested against replicates of the fit, for its steepness, for a "
        f"decline and for one wild condition, at levels of {levels}."
    )
    if few := [sentences.label(name) for name, shape in shapes.items() if not shape.p_values]:
        text += f" The steady conditions of {listing(few)} were too few for that."
    if failed := [sentences.label(name) for name, shape in shapes.items() if shape.failure]:
        text += f" It was rejected for {listing(failed)}."
    return text


def _lattice(analysis: Analysis) -> str:
    fits = analysis.proteins
    checks = [fit.check for fit in fits if fit.check]
    if not analysis.model.mechanism.has_lattice:
        return ""
    if not checks:
        return "The fit was not checked against simulations of the stochastic lattice."
    verdicts = [check.verdict for check in checks]
    outcome = listing([f"{v} for {verdicts.count(v)}" for v in dict.fromkeys(verdicts)])
    text = (
        "As a posterior predictive check, the stochastic lattice was simulated at "
        f"{min(check.draws for check in checks)} posterior draws and compared with the data; the "
        "verdict was "
        + (f"“{verdicts[0]}”." if len(fits) == 1 else f"{outcome} of the {len(fits)} proteins.")
    )
    if corrected := [fit for fit in fits if fit.corrected]:
        whose = (
            "" if len(fits) == 1 else f" of {listing([sentences.label(f.name) for f in corrected])}"
        )
        settled = all(fit.corrected and fit.corrected.settled for fit in corrected)
        text += (
            f" The likelihood{whose} was corrected by the simulated difference between lattice and "
            "approximation, and fitted again"
            + (" until the estimates settled." if settled else "; not all estimates settled.")
        )
    return text


def _comparing(analysis: Analysis) -> str:
    parts = []
    if analysis.rankings:
        parts.append(
            "The correlated, mean-field and Michaelis-Menten likelihoods were compared by "
            f"cross-validation ({_FOLDS})."
        )
    if analysis.shared:
        parts.append(comparison_sentences.sharing_answer(replace(analysis, sharing=None)))
    if analysis.sharing:
        parts.append(f"That fit was compared with separate fits by cross-validation ({_FOLDS}).")
    if analysis.comparisons:
        references = dict.fromkeys(sentences.label(c.reference) for c in analysis.comparisons)
        against = min(references) if len(references) == 1 else "those that differ in one thing only"
        parts.append(
            f"Curves were compared with {against} by the posterior of each quantity's ratio, or of "
            "its difference where a ratio has no meaning."
        )
        if any(c.is_interaction for c in analysis.comparisons):
            parts.append(
                "Whether a mutation's effect depends on a condition was judged by the ratio of "
                "ratios, as a family of comparisons of its own."
            )
        if any(not pair.common_days for pair in analysis.pair_fits):
            parts.append("A control that both curves hold was counted once, with v0 in common.")
        if analysis.comparisons[0].parameter == "effect":
            parts.append(
                "The effect is the change in velocity over the concentrations that both curves "
                "span. A protein was said to differ only by Bonferroni's rule over its determined "
                "quantities, with half of the error rate given to the effect."
            )
        if any(c.design == "paired" for c in analysis.comparisons):
            parts.append(
                "A protein measured on the reference's days was fitted together with it. The two "
                "shared those days' effects, except for a fitted part of the active concentration "
                "that each protein had for itself."
            )
        if any(pair.diagnostics.sampler == "importance" for pair in analysis.pair_fits):
            parts.append(
                "Fits of two proteins were drawn by adaptive importance sampling where its Pareto "
                f"k was at most {MAX_PARETO_K} and its effective sample size at least {MIN_ESS}."
            )
        if len({c.protein for c in analysis.comparisons}) > 1:
            parts.append("The intervals are not adjusted for the number of comparisons.")
            if analysis.comparisons[0].screen_conclusion:
                parts.append("The conclusions are adjusted, for each quantity, by Dunnett's rule.")
            if len(references) > 1:
                parts.append("Šidák's rule allowed for the number of references.")
        parts.append(comparison_sentences.equivalence_note(analysis.comparisons))
    return " ".join(filter(None, parts))


def _software(analysis: Analysis) -> str:
    versions = [f"{name} {version}" for name, version in analysis.versions.items()]
    return f"Software: {listing(versions, most=20) or 'diffcap-infer'}."
