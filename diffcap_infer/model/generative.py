"""The NumPyro model: a site for each row of the parameter table, then each term's observations."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpyro
from numpyro import distributions as dist

from diffcap_infer.experiment.knowledge import RATES
from diffcap_infer.model.correction import direct_share, shift_odds
from diffcap_infer.model.parameters import LINEAR, Parameter
from diffcap_infer.model.priors import Prior, Values
from diffcap_infer.model.problem import Form, Problem, site_name
from diffcap_infer.model.velocities import Velocities
from diffcap_infer.theory import MODELS, Rates


def model(problem: Problem, form: Form, observed: bool = True) -> dict[str, Any]:
    """One protein, or several on a leading axis of every parameter that they do not share."""
    curve, values = problem.velocities, dict[str, Any]()
    linear = [p for p in form.table if p.name in {each.name for each in LINEAR}]
    for parameter in (p for p in form.table if p not in linear):
        values[parameter.name] = _draw(parameter, problem.priors[parameter.name], values)
    density = numpyro.deterministic("tip_density", _tip_density(curve, values, form))
    for parameter in linear:
        values[parameter.name] = _draw(parameter, problem.priors[parameter.name], values)

    mean = curve.mean(values, density, jnp)
    error = curve.distribution(values, mean, form.noise)
    if curve.used is not None:
        error = error.mask(curve.used > 0)
    numpyro.sample("velocity", error, obs=curve.observed if observed else None)
    if observed:
        sigma, gain = values["sigma"][..., None], curve.gain(values, mean)
        numpyro.factor("sd", curve.noise.log_density_of_sds(sigma, gain, jnp).sum())

    for protein, terms in enumerate(problem.terms):
        own = form.of_protein(values, protein)
        steady = partial(MODELS[form.model], Rates(*(own[name] for name in RATES)))
        for term in terms:
            for name, distribution, value in term.observations(own, steady):
                name = site_name(name, protein, form)
                numpyro.sample(name, distribution, obs=value if observed else None)
    return values


def _draw(parameter: Parameter, prior: Prior, values: Values) -> Any:
    centre, spread = prior.given(parameter, values, jnp)
    # A compiled fit gets its priors as arguments, and so cannot know which are fixed.
    if not isinstance(prior.spread, jax.Array) and not (
        prior.spread.any() or prior.spread_by_parent.any()
    ):
        value = jnp.asarray(centre) if parameter.signed else jnp.exp(centre)
        return numpyro.deterministic(parameter.name, value)
    family = dist.Normal if parameter.signed else dist.LogNormal
    return numpyro.sample(parameter.name, family(centre, spread, validate_args=False))


def _tip_density(curve: Velocities, values: Values, form: Form) -> jax.Array:
    rates = Rates(*(values[name][..., None] for name in RATES))
    concentration = curve.active_concentration(values, jnp)
    density = MODELS[form.model](rates, concentration, curve.sites)
    if form.timed:
        from diffcap_infer.theory.transient import transient_tip_density

        # A failed solve is NaN, which the sampler rejects.
        time = jnp.maximum(curve.time_s, 0.0)
        transient = transient_tip_density(rates, concentration, curve.sites, time)
        density = jnp.where(curve.time_s >= 0, transient, density)
    log_rates = jnp.stack(jnp.broadcast_arrays(*(jnp.log(values[name]) for name in RATES)), -1)
    direct = direct_share(rates, concentration, density)
    return shift_odds(density, curve.correction.shift(log_rates, direct, jnp), jnp)
