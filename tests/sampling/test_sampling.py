"""The sampler draws from the posterior that the priors and the likelihood define."""

import json
import warnings
from dataclasses import replace
from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest
from curves import DATA, XMAP215, codes, covers, curve, days_of, only, quick, row
from monte_carlo import assert_same_distribution, assert_uniform
from scipy import stats

import diffcap_infer as dc
from benchmarks.convergence import KNOWLEDGE
from benchmarks.course_speed import synthetic_time_course
from benchmarks.fit_speed import synthetic_panel
from diffcap_infer.analysis.arviz_bridge import leave_out_weights
from diffcap_infer.analysis.refits import SHIFTS, loosened
from diffcap_infer.config.loading import load_config
from diffcap_infer.experiment.options import LIKELIHOODS, Options
from diffcap_infer.lattice.course import lattice_tip_course
from diffcap_infer.model.priors import Prior
from diffcap_infer.model.protein import prepare
from diffcap_infer.model.sharing import for_joint_fit
from diffcap_infer.pipeline.comparing import fit_pair
from diffcap_infer.pipeline.sampling import Sampler
from diffcap_infer.reading import read_curves
from diffcap_infer.report.paper_text import methods_file
from diffcap_infer.sampling import importance, nuts, population
from diffcap_infer.sampling.density import Density
from diffcap_infer.sampling.diagnostics import bulk_ess, pareto_k, r_hat
from diffcap_infer.theory.ode import solve_mean_field

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)
    import arviz


def protein(data, model="correlated", **config):
    return prepare(read_curves(data)[0], load_config(**config), Options(model))


SAMPLERS = {
    "nuts": nuts.sample,
    "importance": partial(importance.sample, draws=4000, wanted=4000),
}


def assert_priors_return(proteins, sampler):
    """The data are switched off and the coordinates stay on, so this tests their Jacobian."""
    model, pilot = Density.of(proteins)
    assert np.all(pilot.guide.precision > 0.5)
    silent = [
        r._replace(used=0 * r.used, errors=r.errors._replace(dof=0 * r.used, squares=0 * r.used))
        for r in model.readouts
    ]
    density = Density(replace(model, readouts=tuple(silent)), pilot)
    points = SAMPLERS[sampler](density, np.random.default_rng(0)).points
    values = density.records(points.reshape(4000, -1)).values
    values = {name: np.moveaxis(each, 0, -1) for name, each in values.items()}
    for p in model.parameters:
        draws = values[p.name]
        prior = Prior(*(np.asarray(field)[..., None] for field in model.priors[p.name]))
        centre, spread = prior.given(p, values)
        if np.any(spread):
            z = ((draws if p.signed else np.log(draws)) - centre) / spread
            for each in z.reshape(-1, 4, 1000):
                assert_uniform(stats.norm.cdf(each))
        else:
            assert np.allclose(draws, np.exp(centre))


VAGUE = {"k_off": "0.5+-0.1", "v0": "0.7..1.3", "v_max": "2..4", "sigma": "0.4..0.7"}


@pytest.mark.parametrize("model", [*LIKELIHOODS, "hill"])
def test_sampling_without_data_returns_the_priors(model):
    assert_priors_return([protein(curve(n=1, sd=0.5), model, set=VAGUE)], "nuts")


def test_the_priors_return_with_a_tie():
    tied = protein(curve(n=1, sd=0.5), "michaelis-menten", set=VAGUE | {"k_on": "omega_on"})
    assert_priors_return([tied], "nuts")


@pytest.mark.slow
def test_the_priors_return_for_proteins_that_share_days():
    options, config = Options("michaelis-menten"), load_config(set=VAGUE)
    days = pd.concat(days_of(name=name, n=1, sd=0.5) for name in "ab")
    pair = for_joint_fit([prepare(c, config, options) for c in read_curves(days)])
    assert_priors_return(pair, "nuts")


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_the_posterior_equals_one_integrated_on_a_grid(sampler):
    data = curve(n=1, sd=0.15)
    known = {"epsilon": 1e-9, "omega_on": 1e-9, "omega_off": 1, "k_on": 0.01, "sigma": 0.15}
    fit = quick(
        data, set=known | {"k_off": "0.02..2", "v0": "0..2", "v_max": "1..5"}, sampler=sampler
    )
    assert only(fit).diagnostics.sampler == sampler
    log_k, v0, v_max = np.ix_(*(np.linspace(*r, 121) for r in [(1.5, 4.5), (0.3, 1.7), (2, 4.2)]))
    log_weight = -(((log_k - np.log(20)) / np.log(10)) ** 2 + (v0 - 1) ** 2 + (v_max - 3) ** 2 / 4)
    log_weight *= stats.norm.ppf(0.975) ** 2 / 2
    for c, velocity in zip(data.concentration_nM, data.velocity_um_per_min, strict=True):
        log_weight -= (velocity - v0 - v_max * c / (c + np.exp(log_k))) ** 2 / (2 * 0.15**2)
    weight, draws = np.exp(log_weight), only(fit).draws
    for axis, grid, values in (0, log_k, np.log(draws["K_half"])), (2, v_max, draws["v_max"]):
        marginal = weight.sum(axis=tuple({0, 1, 2} - {axis})) / weight.sum()
        assert_uniform(np.interp(values, grid.ravel(), marginal.cumsum() - marginal / 2))


@pytest.mark.parametrize("knowledge", KNOWLEDGE)
@pytest.mark.parametrize("model", LIKELIHOODS)
def test_it_converges_without_tuning(model, knowledge):
    one = protein(DATA / "vasp.csv", model, set=KNOWLEDGE[knowledge], filament="actin")
    found = Sampler(Options(model)).main_fit([one]).diagnostics
    assert found.divergences == 0 and found.r_hat_max <= 1.01 and found.ess_bulk_min >= 400


def test_a_failure_to_converge_is_retried_once_and_then_reported(monkeypatch):
    schedules, real = [], nuts.sample

    def diverging(density, rng, schedule, progress, rough):
        schedules.append(schedule)
        return real(density, rng, nuts.STANDARD, progress)._replace(divergences=3)

    monkeypatch.setattr(nuts, "sample", diverging)
    with pytest.warns(UserWarning, match="did not converge"):
        fit = quick(curve())
    assert not fit.summary().converged.any()
    assert schedules == [nuts.PREPARED, nuts.STRICT]
    assert not fit.converged and "not_converged" in codes(fit)


def test_chains_that_cannot_move_are_reported(monkeypatch):
    real = Density.of

    def impossible(proteins):
        model, pilot = real(proteins)
        (velocity,) = model.readouts
        lost = velocity._replace(observed=np.nan * velocity.observed)
        return Density(replace(model, readouts=(lost,)), pilot)

    monkeypatch.setattr(Density, "of", impossible)
    options = Options("michaelis-menten", sampler="importance")
    found = Sampler(options).main_fit([protein(curve(), options.model)]).diagnostics
    assert found.sampler == "nuts" and found.retried and not found.converged


def test_diagnostics_equal_those_of_arviz():
    rng = np.random.default_rng(0)
    draws = rng.standard_t(3, (4, 500)).cumsum(axis=1) * 0.1 + rng.standard_normal((4, 500))
    for each in draws, rng.standard_normal((4, 500)):
        assert r_hat(each) == pytest.approx(float(arviz.rhat(each)), rel=1e-3)
        assert bulk_ess(each) == pytest.approx(float(arviz.ess(each)), rel=0.02)


@pytest.mark.parametrize("spread", [0.5, 1.5, 3])
def test_pareto_k_equals_that_of_arviz(spread):
    log_weight = np.random.default_rng(0).normal(0, spread, 4000)
    assert pareto_k(log_weight) == pytest.approx(leave_out_weights(-log_weight[None])[1], abs=0.02)


def test_importance_sampling_reports_its_own_diagnostics(tmp_path):
    quick(curve(), sampler="importance", out=tmp_path)
    found = json.loads((tmp_path / "summary.json").read_text())["proteins"]["synthetic"]
    main = found["diagnostics"]
    assert main["sampler"] == "importance" and main["r_hat_max"] is None
    assert main["pareto_k"] < 0.7 and main["ess_bulk_min"] > 1000
    assert "R-hat" not in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("shift", SHIFTS)
def test_the_amplitude_keeps_its_coordinate_under_other_priors(shift):
    """A refit starts from the main fit's points. Unplaced, this coordinate has an SD near 0.3."""
    found = Sampler(Options()).side_fit([loosened(protein(curve()), shift)], "")
    assert found.model.parameters[0].name == "amplitude"
    assert abs(found.points[:, 0].mean()) < 0.5 and 0.5 < found.points[:, 0].std() < 2


def test_what_is_kept_is_what_would_be_worked_out_again():
    proteins = [protein(curve())]
    found = Sampler(Options(sampler="importance")).main_fit(proteins)
    assert found.sample.records.is_whole
    again = Density.of(proteins).records(found.points)
    same = partial(np.testing.assert_allclose, rtol=1e-6, atol=1e-6)
    jax.tree.map(same, found.records(), again)
    few = found.draws[0].thinned(7)
    assert "quantities" not in vars(few) and found.draws[0].quantities
    jax.tree.map(same, vars(found.draws[0].thinned(7))["quantities"], few.quantities)


def test_unreliable_weights_send_the_curve_and_its_refits_to_nuts(monkeypatch):
    monkeypatch.setattr(importance, "pareto_k", lambda _: 0.9)
    fit = quick(curve(), sampler="importance")
    samplers = {each.sampler for each in (only(fit).diagnostics, *only(fit).refit_diagnostics)}
    assert fit.converged and samplers == {"nuts"} and "sampled_by_nuts" in codes(fit)


def test_refits_are_diagnosed_and_flagged(vasp, monkeypatch):
    assert [each.usable for each in only(vasp).refit_diagnostics] == [True, True]
    real = nuts.sample

    def diverging_briefly(density, rng, schedule, **more):
        return real(density, rng, schedule, **more)._replace(divergences=7 * (schedule.chains == 2))

    monkeypatch.setattr(importance, "pareto_k", lambda _: 0.9)
    monkeypatch.setattr(nuts, "sample", diverging_briefly)
    fit = quick(curve())
    assert fit.converged and "verdicts_uncertain" in codes(fit)
    assert [each.divergences for each in only(fit).refit_diagnostics] == [7, 7]


def test_leave_out_weights_undo_one_observation():
    """Under N(0, 1) draws, removing a likelihood exp(x / 2) leaves N(-1/2, 1)."""
    draws = np.random.default_rng(0).standard_normal(4000)
    weights, pareto_k = leave_out_weights(np.array([draws / 2, -4 * draws**2]))
    assert np.exp(weights[0]) @ draws == pytest.approx(-0.5, abs=4.5 * np.sqrt(1.6 / 4000))
    assert pareto_k[0] < 0.7 < pareto_k[1]


def same_posterior(first, second, factor=1.0):
    """Equal chains, or else medians within Monte Carlo error."""
    for name in "K_half", "k_cat", "k_on_D", "v0":
        a, b = only(first).draws[name], only(second).draws[name] * (factor if name == "v0" else 1)
        error = np.sqrt(0.25 / bulk_ess(a) + 0.25 / bulk_ess(b))
        assert abs(np.mean(a < np.median(b)) - 0.5) < 4.5 * error
        assert np.std(np.log(abs(a))) == pytest.approx(np.std(np.log(abs(b))), rel=9 * error)


def test_units_do_not_change_the_physical_posterior():
    data = curve()
    other = pd.DataFrame(
        {"conc (uM)": data.concentration_nM / 1000, "speed (nm/s)": data.iloc[:, 2] * 1000 / 60}
    )
    same_posterior(quick(data), quick(other), factor=60 / 1000)


@pytest.mark.parametrize("error", ["sd", "sem"])
def test_means_give_the_posterior_of_their_filaments(error):
    data = curve()
    means = data.groupby("concentration_nM").velocity_um_per_min.agg(
        velocity_um_per_min="mean", n="count", **{error: "std" if error == "sd" else "sem"}
    )
    same_posterior(quick(data), quick(means.reset_index()))


def test_the_words_of_a_stage_do_not_seed_it():
    sampler, proteins = Sampler(Options()), [protein(curve())]
    first, again = (sampler.side_fit(proteins, stage).points for stage in ("Trying", "Versuche"))
    assert np.array_equal(first, again)


def test_the_seed_fixes_the_result():
    first, again, other = (only(quick(curve(), seed=s)).draws["K_half"] for s in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.slow
def test_a_time_course_gives_an_absolute_rate():
    rates = dc.Rates(500, 1e-3, 1.0, 2e-3, 0.4)
    c, time = (x.ravel() for x in np.meshgrid([10.0, 60.0], [0.5, 1.5, 4.0, 20.0]))
    velocity = 10 * np.asarray(solve_mean_field(rates, c, 100, time).tip_density)
    noise = np.random.default_rng(0).normal(0, 0.05, len(c))
    data = pd.DataFrame(
        {"concentration_nM": c, "time_s": time, "velocity_nm_per_s": velocity + noise, "sd": 0.05}
    )
    known = {name: rate for name, rate in rates._asdict().items() if name != "k_off"}
    known |= {"v0": 0}
    fit = dc.fit(data, model="mean-field", sites=100, set=known, interval=0.999, check=False)
    assert only(fit).diagnostics.sampler == "population" and not only(fit).diagnostics.retried
    assert "Metropolis" in methods_file(fit._analysis) and "sampled_by_nuts" not in codes(fit)
    assert covers(fit, "k_off", 0.4) and row(fit, "k_off").determined_by == "data"
    assert row(fit, "k_off").upper < 2 * row(fit, "k_off").lower
    # These data are the mean field's and not the lattice's, so the check withdraws the rate.
    assert fit.check().verdict[0] == "inconsistent" and row(fit, "k_off").determined_by == "prior"
    assert np.isfinite(only(fit).check.gap).all() and fit.plot().axes and fit.plot("check").axes
    with pytest.raises(dc.InputError, match="--model mean-field"):
        dc.fit(data)


def test_walkers_that_do_not_mix_hand_a_time_course_to_nuts(monkeypatch):
    def stuck(*arguments, **more):
        raise population.NotMixing

    # A steady curve stands in for the time course, whose gradient takes a minute to compile.
    monkeypatch.setattr("diffcap_infer.pipeline.sampling._is_timed", lambda proteins: True)
    monkeypatch.setattr(population, "sample", stuck)
    options = Options("michaelis-menten", sampler="importance")
    found = Sampler(options).main_fit([protein(curve(), options.model)]).diagnostics
    assert found.sampler == "nuts" and found.converged


@pytest.mark.slow
def test_a_month_of_days_is_round_enough_for_importance_sampling():
    month = [protein(synthetic_panel((3.0,), 30), "michaelis-menten")]
    found = Sampler(Options("michaelis-menten")).side_fit(month, "")
    assert found.diagnostics.sampler == "importance" and found.diagnostics.converged
    widths = found.points.std(axis=0)
    for name in "speed", "baseline", "potency":
        assert widths[Density.of(month)._places()[name]].mean() == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_the_guide_of_a_time_course_states_its_own_jacobian():
    model, pilot = Density.of([protein(synthetic_time_course(), "mean-field")])
    move = jax.jit(lambda y: pilot.guide.move(y, model.mechanism, 2.0, 0.1))
    assert np.all(pilot.guide.precision > 100)
    for y in np.random.default_rng(0).standard_normal((3, 5)):
        slopes = [(move(y + step)[0] - move(y - step)[0]) / 2e-5 for step in 1e-5 * np.eye(5)]
        assert np.linalg.slogdet(slopes)[1] == pytest.approx(float(move(y)[1]), abs=1e-3)


@pytest.mark.slow
def test_a_pair_by_importance_sampling_has_the_ratios_of_nuts():
    options = Options("michaelis-menten")
    days = pd.concat(days_of(name=name, seed=seed) for seed, name in enumerate("ab"))
    proteins = [prepare(c, load_config(), options) for c in read_curves(days)]
    pair = fit_pair(proteins, options)
    assert pair.diagnostics.sampler == "importance" and pair.diagnostics.converged
    assert np.isfinite(pair.diagnostics.r_hat_max)
    base, other = (each.values for each in Sampler(options).main_fit(for_joint_fit(proteins)).draws)
    for name in "v_max", "v0":
        ratios = pair.draws[0][name] / pair.draws[1][name], other[name] / base[name]
        assert_same_distribution(*(each.reshape(4, -1) for each in ratios))


@pytest.mark.slow
def test_a_time_course_that_the_mean_field_misses_says_so():
    c, time = (x.ravel() for x in np.meshgrid([30.0, 100.0], [0.5, 1.5, 4.0, 20.0]))
    lattice = lattice_tip_course(dc.Rates(**XMAP215), c, 1000, time, seed=0).tip_density
    data = pd.DataFrame(
        {"concentration_nM": c, "time_s": time, "velocity_nm_per_s": 10 * lattice, "sd": 0.2}
    )
    known = XMAP215 | {"v0": 0, "v_max": 10}
    fit = dc.fit(data, model="mean-field", set=known, sampler="importance")
    assert fit.check().max_model_gap[0] > 0.2 and "model_gap" in codes(fit)
    assert repr(fit).startswith("The mean field misses the lattice's time course")
