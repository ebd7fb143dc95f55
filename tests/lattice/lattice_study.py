"""The fast engines against the exact one, across wide priors.

The tests use a small sample. Run as a script, it makes the table in docs/lattice.md.
"""

import numpy as np

from diffcap_infer.lattice.cell import flat_cells
from diffcap_infer.lattice.exact import ExactRun
from diffcap_infer.lattice.modal import ModalRun
from diffcap_infer.lattice.pooled import PooledRun
from diffcap_infer.lattice.random_bits import first_counters
from diffcap_infer.lattice.refinement import Progress
from diffcap_infer.theory.rates import Rates

RANGES = Rates((10, 1e5), (1e-7, 0.1), (0.01, 100), (1e-6, 1), (0.01, 100))
"""The central 95% of each log-normal prior."""


def prior_draws(count, seed, lengths=(12, 40, 120, 1000)):
    """Rates, concentrations from 0.1 to 20 times half saturation, and sites."""
    random = np.random.default_rng(seed)
    rates = Rates(
        *(random.lognormal(np.log(a * b) / 2, np.log(b / a) / 3.92, count) for a, b in RANGES)
    )
    sites = random.choice(lengths, count)
    low, high = np.full(count, -30.0), np.full(count, 30.0)
    for _ in range(20):
        middle = (low + high) / 2
        starved = cells_of(rates, np.exp(middle), sites).longest_wait > 1
        low, high = np.where(starved, middle, low), np.where(starved, high, middle)
    return rates, np.exp(low) * 10 ** random.uniform(-1, 1.3, count), sites


def cells_of(rates, concentration, sites):
    shape = np.broadcast_shapes(*map(np.shape, (*rates, concentration, sites)))
    return flat_cells(rates, concentration, sites, shape)


def simulate(engine, cells, target, seed):
    """One engine alone, until its Monte Carlo error is at most `target`."""
    count = len(cells.hop)
    progress = Progress(engine(cells, first_counters(seed, 0, count)))
    progress.start(np.arange(count))
    progress.refine(np.hypot(target, progress.run.systematic_error(progress.density)), np.inf)
    return progress


def cost(engine, cells, target):
    """Roughly the work units that each cell needs."""
    progress = Progress(engine(cells, first_counters(0, 0, len(cells.hop))))
    return progress.first_cost + progress.run.cycle_cost * 0.1 / target**2


def main(count=1200, target=0.0015):
    cells = cells_of(*prior_draws(count, seed=100))
    cells = cells.take(cost(ExactRun, cells, target) < 1.5)
    print(f"The exact engine can afford {len(cells.hop)} of {count} draws.")
    exact = simulate(ExactRun, cells, target, seed=1)
    print("engine  Langmuir density  cells  mean gap  largest gap  rms z  largest z  beyond bound")
    for name, engine, low, high in (
        ("modal", ModalRun, 0, 0.01),
        ("modal", ModalRun, 0.01, 0.1),
        ("modal", ModalRun, 0.1, 1),
        ("pooled", PooledRun, 0.1, 1),
    ):
        chosen = (cells.langmuir > low) & (cells.langmuir <= high)
        fast = simulate(engine, cells.take(chosen), target / 2, seed=2)
        gap, noise = fast.density - exact.density[chosen], np.hypot(fast.error, exact.error[chosen])
        score = np.abs(gap) / noise
        beyond = np.sum(np.abs(gap) > fast.run.systematic_error(fast.density) + 3 * noise)
        print(
            f"{name:6}  {low:7} to {high:<5}  {len(gap):5}  {gap.mean():8.5f}  "
            f"{np.abs(gap).max():11.4f}  {np.sqrt(np.mean(score**2)):5.2f}  {score.max():9.1f}  "
            f"{beyond:12}"
        )


if __name__ == "__main__":
    main()
