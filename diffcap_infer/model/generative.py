"""The NumPyro model: one for every likelihood, every set of priors and any number of proteins."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

from diffcap_infer.model.correction import shift_odds
from diffcap_infer.model.noise import POOLING_DOF, STUDENT_DOF
from diffcap_infer.model.priors import AMPLITUDE, RATE_SLICE, SIGMA, TAU, V0, V_MAX
from diffcap_infer.model.problem import Problem
from diffcap_infer.sampling.coordinates import straighten, whiten
from diffcap_infer.theory import MODELS, Rates


class _Protein(NamedTuple):
    standardised: Any
    """Each parameter in prior SDs from its prior's centre."""
    values: Any
    """In the order of `priors.PARAMETERS`, in logarithms for all but v0 and v_max."""
    log_jacobian: Any
    mean: Any
    variance: Any


def velocity_model(problem: Problem, model: str, noise: str, timed: bool) -> None:
    """Velocity = v0 + v_max * tip density, for the proteins on `problem`'s leading axis."""
    count, size = problem.priors.centre.shape
    y = numpyro.sample("y", dist.ImproperUniform(dist.constraints.real, (), (count, size)))

    def protein(y: jax.Array, problem: Problem, first: jax.Array) -> _Protein:
        return _protein(y, problem, first, model, timed)

    lead = protein(y[0], jax.tree.map(lambda x: x[0], problem), jnp.zeros(size))
    fit = jax.tree.map(lambda x: x[None], lead)
    if count > 1:
        others = jax.tree.map(lambda x: x[1:], problem)
        rest = jax.vmap(protein, (0, 0, None))(y[1:], others, lead.values)
        fit = jax.tree.map(lambda *parts: jnp.concatenate(parts), fit, rest)

    numpyro.deterministic("values", fit.values)
    numpyro.sample("priors", dist.Normal(validate_args=False), obs=fit.standardised)
    numpyro.factor("coordinates", fit.log_jacobian)

    # Each SD^2 / sigma^2 is F-distributed; these are the terms that depend on sigma.
    log_sigma, terms = fit.values[:, SIGMA, None], problem.noise
    pooled = jnp.log(POOLING_DOF + terms.squares * jnp.exp(-2 * log_sigma))
    numpyro.factor("sd", -terms.dof * log_sigma - (POOLING_DOF + terms.dof) / 2 * pooled)

    scale = jnp.sqrt(fit.variance)
    if noise == "normal":
        error: dist.Distribution = dist.Normal(fit.mean, scale, validate_args=False)
    else:
        error = dist.StudentT(STUDENT_DOF, fit.mean, scale, validate_args=False)
    with numpyro.handlers.mask(mask=problem.used > 0):
        numpyro.sample("velocity", error, obs=problem.velocity)


def _protein(y: jax.Array, problem: Problem, first: jax.Array, model: str, timed: bool) -> _Protein:
    """One protein's parameters and curve. Shared parameters are fixed at `first`."""
    priors = problem.priors
    priors = priors._replace(centre=jnp.where(problem.shared > 0, first, priors.centre))
    plain = priors.centre + priors.spread * y
    variance = problem.noise.variance(jnp.exp(plain[SIGMA]), jnp.exp(plain[TAU]))

    rates, shear = straighten(y[RATE_SLICE], variance, priors, problem.ridge, MODELS[model])
    log_rates = priors.centre[RATE_SLICE] + priors.spread[RATE_SLICE] * rates
    density = _tip_density(Rates(*jnp.exp(log_rates)), problem, model, timed)
    density = shift_odds(density, problem.correction.shift(log_rates, jnp), jnp)

    amplitude = jnp.exp(plain[AMPLITUDE]) * (1 - problem.shared[V_MAX]) * jnp.array([0.0, 1.0])
    mean = priors.centre[V0:] + priors.amplitude_mean * amplitude
    sd = priors.spread[V0:] + priors.amplitude_sd * amplitude
    residual = problem.velocity - mean[0] - mean[1] * density
    linear, whitening = whiten(y[V0:], sd, density, residual, problem.trusted / variance)
    v0, v_max = velocities = mean + sd * linear
    return _Protein(
        standardised=jnp.concatenate([rates, y[SIGMA:V0], linear]),
        values=jnp.concatenate([log_rates, plain[SIGMA:V0], velocities]),
        log_jacobian=shear + whitening,
        mean=v0 + v_max * density,
        variance=variance,
    )


def _tip_density(rates: Rates, problem: Problem, model: str, timed: bool) -> jax.Array:
    steady = MODELS[model](rates, problem.concentration, problem.sites)
    if not timed:
        return steady
    from diffcap_infer.theory.transient import transient_tip_density

    # A failed solve is NaN, which the sampler rejects.
    time = jnp.maximum(problem.time_s, 0.0)
    transient = transient_tip_density(rates, problem.concentration, problem.sites, time)
    return jnp.where(problem.time_s >= 0, transient, steady)
