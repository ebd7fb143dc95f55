"""The three steady-state models, against the paper's equations and the exact lattice."""

import csv
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from paper_equations import (
    CROWDED,
    FIG3,
    XMAP215,
    central_differences,
    log_uniform,
    random_rates,
    steady_state,
)

from diffcap_infer.theory import MODELS, Rates, correlated, mean_field, michaelis_menten
from diffcap_infer.theory.michaelis_menten import k_effective, k_on_diffusive
from diffcap_infer.theory.roots import bracketed_root

with (Path(__file__).parents[1] / "reference" / "tip_density.csv").open() as file:
    LATTICE = list(csv.DictReader(file))

# Logarithms of the five rates, the concentration and the length.
POINTS = np.log([[*XMAP215, 50, 1000], [*XMAP215, 300, 12], [*CROWDED, 100, 100], [*FIG3, 1, 200]])

every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def of_logs(model):
    return lambda x: model(Rates(*jnp.exp(x[:5])), jnp.exp(x[5]), jnp.exp(x[6]))


def test_closed_form_is_equations_1_to_4():
    rng = np.random.default_rng(0)
    rates, c = random_rates(rng, 200), log_uniform(rng, 0.01, 1e4, 200)
    epsilon, omega_on, omega_off, k_on, k_off = rates
    a, k_cat = 8.4e-3, 130.0
    d = epsilon * a**2
    k_on_d = (omega_on * d / a**2) / (omega_off + np.sqrt(omega_off * d / a**2))
    k_eff = k_off / (k_on + k_on_d)
    assert_allclose(k_on_diffusive(rates), k_on_d, rtol=1e-13)
    assert_allclose(k_effective(rates), k_eff, rtol=1e-13)
    assert_allclose(k_cat * michaelis_menten(rates, c), k_cat * c / (k_eff + c), rtol=1e-13)


@pytest.mark.parametrize(
    ("rates", "c", "sites"),
    [
        (XMAP215, 5.0, 1000),
        (XMAP215, 50.0, 1000),
        (XMAP215, 300.0, 10),
        (CROWDED, 100.0, 100),
        (FIG3, 10.0, 2),
        (FIG3._replace(epsilon=0.1), 10.0, 20),
    ],
)
def test_mean_field_is_the_steady_state_of_the_site_equations(rates, c, sites):
    density = jax.jit(mean_field)(rates, c, sites)
    assert_allclose(density, steady_state(rates, c, sites)[0], rtol=1e-9)


@pytest.mark.parametrize("row", LATTICE, ids=[row["case"] for row in LATTICE])
def test_correlated_model_is_near_the_exact_lattice(row):
    rates = Rates(*(float(row[name]) for name in Rates._fields))
    density = jax.jit(correlated)(rates, float(row["concentration_nM"]), int(row["sites"]))
    allowed = 0.06 if row["case"] == "xmap215_short" else 0.02
    assert abs(density - float(row["tip_density"])) <= allowed


def test_correlated_model_is_exact_on_two_sites():
    rates, c = CROWDED, 30.0
    # States 0..3 have the tip in bit 0 and site 1 in bit 1.
    generator = np.zeros((4, 4))
    generator[[0, 2], [1, 3]] = rates.k_on * c
    generator[[1, 3], [0, 2]] = rates.k_off
    generator[[0, 1], [2, 3]] = rates.omega_on * c
    generator[[2, 3], [0, 1]] = rates.omega_off
    generator[2, 1] = rates.epsilon
    generator -= np.diag(generator.sum(axis=1))
    probability = np.linalg.solve(np.vstack([generator.T[:3], np.ones(4)]), [0, 0, 0, 1])
    assert_allclose(jax.jit(correlated)(rates, c, 2), probability[[1, 3]].sum(), rtol=1e-12)


@every_model
def test_first_derivatives_match_finite_differences(model):
    value, gradient = jax.jit(of_logs(model)), jax.jit(jax.grad(of_logs(model)))
    for x in POINTS:
        assert_allclose(gradient(x), central_differences(value, x), rtol=1e-6, atol=1e-9)


@pytest.mark.slow
@every_model
def test_second_derivatives_match_finite_differences(model):
    gradient, hessian = jax.jit(jax.grad(of_logs(model))), jax.jit(jax.hessian(of_logs(model)))
    for x in POINTS:
        assert_allclose(hessian(x), central_differences(gradient, x), rtol=1e-5, atol=1e-7)


@every_model
def test_gradient_without_protein_is_the_initial_slope(model):
    value, (by_rates, by_c) = jax.jit(jax.value_and_grad(model, (0, 1)))(XMAP215, 0.0)
    assert value == 0
    assert_allclose(by_rates, 0.0)
    assert_allclose(by_c, jax.jit(model)(XMAP215, 1e-7) / 1e-7, rtol=1e-6)


@every_model
def test_without_hopping_only_the_solution_feeds_the_tip(model):
    c = np.array([0.0, 10.0, 1e4])
    assert_allclose(jax.jit(model)(FIG3._replace(epsilon=0.0), c), c / (100 + c), rtol=1e-12)


@every_model
def test_broadcasting_agrees_with_vmap(model):
    draws = random_rates(np.random.default_rng(1), 3)
    c, sites = np.array([0.0, 3.0, 30.0, 300.0]), np.array([[12], [1000]])
    mapped = jax.jit(jax.vmap(model, (0, None, None)))(draws, c, sites)
    assert mapped.shape == (3, 2, 4)
    assert mapped.dtype == np.float64
    broadcast = jax.jit(model)(Rates(*(rate[:, None, None] for rate in draws)), c, sites)
    assert_allclose(mapped, broadcast, rtol=1e-12)


@every_model
def test_density_is_a_probability_that_rises_with_concentration_and_has_no_time_scale(model):
    rng = np.random.default_rng(2)
    rates, sites = random_rates(rng, 500), log_uniform(rng, 2, 1e6, 500).round()
    c = np.geomspace(1e-3, 1e5, 9)[:, None]
    density = np.asarray(jax.jit(model)(rates, c, sites))
    assert ((density > 0) & (density < 1)).all()
    assert (np.diff(density, axis=0) > 0).all()
    assert_allclose(jax.jit(model)(Rates(*(37 * r for r in rates)), c, sites), density, rtol=1e-10)


def test_root_is_found_where_newton_alone_diverges():
    def root(p):
        return bracketed_root(lambda x, p: jnp.arctan(x - p**2), p, jnp.array(30.0), -50.0, 50.0)

    assert_allclose(jax.jit(jax.value_and_grad(root))(1.5), (2.25, 3.0), rtol=1e-10)


def test_root_has_higher_derivatives():
    def logarithm(p):
        return bracketed_root(lambda x, p: jnp.exp(x) - p, p, jnp.array(0.0), -5.0, 5.0)

    second = jax.grad(jax.grad(logarithm))
    assert_allclose(jax.jit(jax.value_and_grad(second))(2.0), (-1 / 4, 1 / 4), rtol=1e-6)
