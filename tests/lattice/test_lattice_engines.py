"""Each engine alone: against the master equation, and against its own scatter."""

import jax.numpy as jnp
import numpy as np
import pytest
from lattice_master_equation import steady_profile
from lattice_study import cells_of, cost, prior_draws, simulate

from diffcap_infer.lattice import elementary, events
from diffcap_infer.lattice.boxes import divide
from diffcap_infer.lattice.exact import ExactRun
from diffcap_infer.lattice.modal import ModalRun
from diffcap_infer.lattice.pooled import PooledRun
from diffcap_infer.lattice.spectrum import spectrum
from diffcap_infer.theory.rates import Rates
from diffcap_infer.theory.response import sink_response

XMAP215 = Rates(4700.0, 6e-5, 0.41, 6e-5, 0.26)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_exact_engine_gives_the_known_density_of_ten_sites():
    assert steady_profile(XMAP215, 300, 10)[0] == pytest.approx(0.468191, abs=1e-6)
    cells = cells_of(XMAP215, [300], 10)
    assert events.long_dwell(cells) < 0.1 / XMAP215.k_off, "most dwells are crossed in one step"
    result = simulate(ExactRun, cells, 0.0005, seed=0)
    assert abs(result.density - 0.468191) < 4.5 * result.error


@pytest.mark.parametrize("engine", [ExactRun, PooledRun, ModalRun])
def test_engine_matches_the_master_equation_across_the_priors(engine):
    rates, concentration, sites = prior_draws(150, seed=0, lengths=(2, 3, 5, 8))
    cells = cells_of(rates, concentration, sites)
    chosen = np.flatnonzero(cost(engine, cells, 0.002) < 0.1)
    assert np.sum(cells.langmuir[chosen] > 0.3) >= 10
    truth = [
        steady_profile(Rates(*(rate[i] for rate in rates)), concentration[i], sites[i])[0]
        for i in chosen
    ]
    result = simulate(engine, cells.take(chosen), 0.002, seed=0)
    beyond = np.abs(result.density - truth) - result.run.systematic_error(result.density)
    scores = np.maximum(beyond, 0) / result.error
    assert scores.max() < 5.5
    assert rms(scores) < 1.4


@pytest.mark.parametrize(
    ("engine", "rates", "concentration", "target"),
    [
        (ExactRun, Rates(20.0, 0.01, 1.0, 0.01, 1.0), 10, 0.01),
        (ExactRun, Rates(10.0, 0.1, 0.5, 0.001, 2.5), 10, 0.01),
        (PooledRun, Rates(100.0, 0.01, 1.0, 0.01, 1.0), 30, 0.01),
        (PooledRun, Rates(200.0, 0.1, 0.5, 0.001, 11.0), 10, 0.005),
        (ModalRun, XMAP215, 100, 0.01),
        (ModalRun, Rates(1000.0, 0.001, 0.2, 0.001, 2.0), 30, 0.01),
    ],
)
def test_stated_errors_match_the_scatter_over_seeds(engine, rates, concentration, target):
    # The ratio of 150 runs has a standard deviation of 0.06.
    result = simulate(engine, cells_of(rates, np.full(150, concentration), 200), target, seed=0)
    assert 0.7 < result.density.std(ddof=1) / rms(result.error) < 1.3


def test_modes_and_boxes_keep_the_steady_supply_of_the_lattice():
    cells = cells_of(*prior_draws(200, seed=0, lengths=(2, 12, 120, 1000, 100_000)))
    response = np.asarray(sink_response(cells.hop, cells.decay, cells.length + 1))
    supply = cells.hop * cells.langmuir / (1 + response)
    assert cells.land * cells.catchment == pytest.approx(supply, rel=1e-8)

    modes = spectrum(cells)
    # With reach = epsilon outlet / rate, the sum is the absorbing lattice's response at site 1.
    absorbed = np.sum(modes.reach**2 * modes.absorbing, 1) / cells.hop
    assert absorbed == pytest.approx(response / (1 + response), rel=1e-4)
    assert 1 - absorbed == pytest.approx(1 / (1 + response), rel=2e-3)

    size, conductance, _ = divide(cells)
    assert np.all(size.sum(1) == cells.cut(4.5).length)
    drain = np.zeros(len(supply))
    for box in reversed(range(size.shape[1])):
        drain += cells.decay * size[:, box]
        drain *= conductance[:, box] / np.maximum(drain + conductance[:, box], 1e-300)
    assert cells.langmuir * drain == pytest.approx(supply, rel=5e-4)


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("log", np.geomspace(1e-30, 1e30, 999)),
        ("log1p", -np.geomspace(1e-20, 0.999, 999)),
        ("expm1", -np.geomspace(1e-20, 1e6, 999)),
    ],
)
def test_fast_elementary_functions_match_numpy(name, x):
    x = x.astype(np.float32)
    fast = np.asarray(getattr(elementary, name)(jnp.asarray(x)))
    assert fast == pytest.approx(getattr(np, name)(x.astype(float)), rel=2e-6, abs=0)
