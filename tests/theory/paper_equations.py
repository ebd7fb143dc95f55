"""The paper's site-by-site equations in NumPy and SciPy, sharing no code with the solvers."""

import numpy as np
from scipy.integrate import solve_ivp

from diffcap_infer.theory import Rates

XMAP215 = Rates(4700.0, 6e-5, 0.41, 6e-5, 0.26)
CROWDED = Rates(50.0, 0.02, 0.5, 0.002, 20.0)
FIG3 = Rates(100.0, 0.01, 1.0, 0.01, 1.0)


def log_uniform(rng, low, high, count):
    return np.exp(rng.uniform(np.log(low), np.log(high), count))


def random_rates(rng, count):
    bounds = [(10, 1e5), (1e-7, 0.1), (0.01, 100), (1e-6, 1), (0.01, 100)]
    return Rates(*(log_uniform(rng, low, high, count) for low, high in bounds))


def slopes(rho, rates, c, capture=True):
    """Eqs. S6, S9 and S10. Without capture, the bond to the tip is like every other."""
    toward_tip = rates.epsilon * np.diff(rho)
    if capture:
        toward_tip[0] = rates.epsilon * rho[1] * (1 - rho[0])
    change = rates.omega_on * c * (1 - rho) - rates.omega_off * rho
    change[0] = rates.k_on * c * (1 - rho[0]) - rates.k_off * rho[0]
    change[:-1] += toward_tip
    change[1:] -= toward_tip
    return change


def integrate(rates, c, sites, times, capture=True):
    """Densities of shape (times, sites), from a bare filament."""
    solution = solve_ivp(
        lambda _, rho: slopes(rho, rates, c, capture),
        (0.0, times[-1]),
        np.zeros(sites),
        method="LSODA",
        t_eval=times,
        rtol=1e-11,
        atol=1e-14,
        lband=1,
        uband=1,
    )
    assert solution.success
    return solution.y.T


def steady_state(rates, c, sites, capture=True):
    return integrate(rates, c, sites, [100 / min(rates.omega_off, rates.k_off)], capture)[0]


def central_differences(function, x, step=1e-5):
    """The derivative of `function`, with the inputs on the last axis."""
    moves = step * np.eye(len(x))
    return np.stack([(function(x + d) - function(x - d)) / (2 * step) for d in moves], axis=-1)
