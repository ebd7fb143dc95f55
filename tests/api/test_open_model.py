"""The model is ordinary NumPyro, and the result is ordinary ArviZ."""

import json
import warnings

import jax
import numpy as np
import pytest
from curves import DATA, curve, only, quick, row
from monte_carlo import assert_same_distribution, assert_uniform
from numpyro.infer import MCMC, NUTS, Predictive
from scipy import stats

import diffcap_infer as dc
from diffcap_infer.analysis.draws import Draws
from diffcap_infer.model.errors import POOLING_DOF

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)
    import arviz

ONE_RATE_FREE = {"epsilon": 4700, "omega_on": 6e-5, "omega_off": 0.41, "k_on": 6e-5}


@pytest.mark.slow
def test_stock_nuts_agrees_with_fit():
    known = ONE_RATE_FREE | {"k_off": "0.02..2", "v_max": "1..5"}
    mcmc = MCMC(
        NUTS(dc.numpyro_model(curve(), set=known), dense_mass=True, target_accept_prob=0.9),
        num_warmup=500,
        num_samples=4000,
        progress_bar=False,
    )
    mcmc.run(jax.random.key(0))
    ours = only(dc.fit(curve(), set=known, check=False)).draws
    for name in "K_half", "v_max", "v0", "k_off", "sigma", "tau", "k_cat":
        assert_same_distribution(ours[name], np.reshape(mcmc.get_samples()[name], (4, -1)))


def test_predictive_draws_every_quantity_and_the_velocities(vasp):
    model = dc.numpyro_model(DATA / "vasp.csv", config="vasp", observed=False)
    fit = only(vasp)
    posterior = {name: each.ravel() for name, each in (fit.draws | fit.latent).items()}
    sites = [*vasp.summary().index, "velocity"]
    drawn = Predictive(model, posterior, return_sites=sites)(jax.random.key(0))
    for name in vasp.summary().index:
        assert np.allclose(drawn[name], posterior[name], rtol=1e-4)
    velocity = np.asarray(drawn["velocity"])
    assert velocity.shape == (4000, 9) and np.all(velocity.std(axis=0) > 0.9 * fit.error)
    assert np.all(abs(np.median(velocity, axis=0) - fit.fitted) < 0.15 * velocity.std(axis=0))


def test_numpyro_model_takes_one_protein():
    with pytest.raises(dc.InputError, match="one protein"):
        dc.numpyro_model([curve(name="a"), curve(name="b")])


@pytest.mark.slow
def test_a_joint_fit_equals_one_integrated_on_a_grid():
    """Two hyperbolas share v0 and v_max, and each has its own K = 100 k_off."""
    sd, shapes = 0.15, {"a": 20, "b": 60}
    data = [
        curve(lambda c, k=k: 1 + 3 * c / (c + k), name=name, n=1, sd=sd, seed=k)
        for name, k in shapes.items()
    ]
    known = {"epsilon": 1e-9, "omega_on": 1e-9, "omega_off": 1, "k_on": 0.01, "sigma": sd}
    priors = {"k_off": "0.02..2", "v0": "0..2", "v_max": "1..5"}
    fit = dc.compare(
        data, share="v0,v_max", set=known | priors, model="michaelis-menten", check=False
    )
    log_k, v0, v_max = np.ix_(*(np.linspace(*r, 141) for r in [(1.8, 5.2), (0.4, 1.6), (2, 4)]))
    z = stats.norm.ppf(0.975)
    each = []
    for table in data:
        log_weight = -((z * (log_k - np.log(20)) / np.log(10)) ** 2) / 2
        for c, v in zip(table.concentration_nM, table.velocity_um_per_min, strict=True):
            log_weight = log_weight - (v - v0 - v_max * c / (c + np.exp(log_k))) ** 2 / 2 / sd**2
        each.append(np.exp(log_weight))
    shared = np.exp(-(z**2) * ((v0 - 1) ** 2 + (v_max - 3) ** 2 / 4) / 2)
    for protein, own, other in zip(fit._analysis.proteins, each, each[::-1], strict=True):
        weight, draws = own * other.sum(axis=0) * shared, protein.draws
        values = np.log(draws["K_half"]), draws["v0"], draws["v_max"]
        for axis, grid in enumerate((log_k, v0, v_max)):
            marginal = weight.sum(axis=tuple({0, 1, 2} - {axis})) / weight.sum()
            assert_uniform(np.interp(values[axis], grid.ravel(), marginal.cumsum() - marginal / 2))


@pytest.mark.filterwarnings("ignore:Estimated shape parameter", "ignore:DataTree.ds")
def test_loo_and_power_scaling_run_on_the_stored_draws(vasp, vasp_folder):
    stored = arviz.from_netcdf(vasp_folder / "posterior.nc")
    pointwise = stored["log_likelihood"]["velocity"].values
    loo = arviz.loo(stored, pointwise=True)
    within = np.log(np.exp(pointwise).mean(axis=(0, 1))).sum()
    elpd = loo.elpd_loo if arviz.__version__.startswith("0.") else loo.elpd
    assert pointwise.shape == (4, 1000, 9) and within - 6 < elpd < within
    sensitivity = getattr(arviz, "psense", None) or arviz.psens
    by_prior, by_data = (
        sensitivity(vasp.to_arviz(), var_names=["k_off", "v0"], **part)
        for part in (
            ({"component": "prior"}, {"component": "likelihood"})
            if arviz.__version__.startswith("0.")
            else ({"group": "prior"}, {"group": "likelihood"})
        )
    )
    assert by_prior["k_off"].item() > by_data["k_off"].item()  # measured elsewhere
    assert by_prior["v0"].item() < by_data["v0"].item()
    for group in "posterior", "log_likelihood":
        stored[group].close()


def test_the_stored_likelihood_is_the_whole_of_the_models(vasp):
    """The SDs count too, each by its own density."""
    fit, stored = only(vasp), vasp.to_arviz()["log_likelihood"]["velocity"].values
    sigma, tau = (fit.draws[name][0, :5, None] for name in ("sigma", "tau"))
    sd, dof = fit.conditions.sd, POOLING_DOF
    of_sds = stats.f.logpdf(sd**2 / sigma**2, dof, dof) + np.log(2 * sd / sigma**2)
    mean = Draws.of(fit).velocity[:5]
    of_means = stats.norm.logpdf(fit.conditions.mean, mean, np.hypot(sd, tau))
    assert np.allclose(stored[0, :5], of_means + of_sds)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter", "ignore:DataTree.ds")
def test_loo_pit_runs_on_the_stored_replicates(vasp):
    stored = vasp.to_arviz()
    old = arviz.__version__.startswith("0.")
    found = arviz.loo_pit(stored, y="velocity") if old else arviz.loo_pit(stored)["velocity"].values
    assert found.shape == (9,) and found.min() > 0.001 and found.max() < 0.999 and found.std() > 0.1


def test_importance_draws_are_one_chain_whose_repeats_arviz_sees():
    fit = quick(curve(), sampler="importance")
    draws = fit.to_arviz()["posterior"]["K_half"].values[..., 0]
    _, copies = np.unique(draws, return_counts=True)
    by_repeats = copies.sum() ** 2 / np.sum(copies**2)
    assert draws.shape == (1, 4000) and by_repeats < 3000
    # An estimate of an ESS near 2,000 has an error of about a tenth.
    assert float(arviz.ess(draws)) == pytest.approx(by_repeats, rel=0.3)


def test_a_tie_makes_two_rates_one_and_whatever_rests_on_it_says_so(tmp_path):
    known = {"epsilon": "4700+-200", "omega_off": "0.41+-0.02", "k_off": "0.26+-0.01"}
    free = quick(curve(), set=known)
    tied = quick(curve(), set=known | {"k_on": "omega_on"}, out=tmp_path)
    assert np.allclose(only(tied).draws["k_on"], only(tied).draws["omega_on"])
    assert row(free, "k_on").determined_by != "data" == row(tied, "k_on").determined_by
    found = json.loads((tmp_path / "summary.json").read_text())["proteins"]["synthetic"]
    assert found["parameters"]["capture_fraction"]["rests_on"] == "the tie k_on = omega_on"
    assert not found["parameters"]["K_half"].get("rests_on")
    assert "k_on = ω_on" in repr(tied)


@pytest.mark.parametrize(
    ("ties", "message"),
    [
        ({"k_on": "k_off"}, "one unit"),
        ({"k_on": "k_on"}, "one parameter"),
        ({"k_on": "omega_on", "omega_on": "k_on"}, "circle"),
    ],
)
def test_ties_that_mean_nothing_are_refused(ties, message):
    with pytest.raises(dc.InputError, match=message):
        quick(curve(), set=ties)


def test_curves_that_differ_only_in_scale_get_independent_draws():
    double = curve(name="b").assign(velocity_um_per_min=lambda t: 2 * t.velocity_um_per_min)
    draws = quick([curve(name="a"), double, curve(name="c")]).to_arviz()["posterior"]["K_half"]
    correlation = np.corrcoef(np.log(draws.values).reshape(4000, 3).T)
    assert np.all(abs(correlation[np.triu_indices(3, 1)]) < 4.5 / np.sqrt(2000))
