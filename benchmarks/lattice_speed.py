"""Time to a standard error of 0.01 on an XMAP215 curve: the lattice engines against plain C.

The C program runs until its error is near the target, and its time is scaled to the target by the
square of the ratio. bngsim and rebop simulate the same process, so they need the same simulated
time; theirs is extrapolated from short runs. All three are credited with a perfect use of every
core. The package's figures are wall times of one call, compiled beforehand.
"""

import json
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.lattice_peers import PEERS, Simulation
from diffcap_infer.cores import core_count
from diffcap_infer.lattice import lattice_tip_density
from diffcap_infer.runtime import thread_map
from diffcap_infer.theory.rates import Rates

XMAP215 = Rates(epsilon=4700.0, omega_on=6e-5, omega_off=0.41, k_on=6e-5, k_off=0.26)
SITES = 1000
TARGET = 0.01
BURN_IN_S = 20
SIMULATED_S = {5: 8000, 10: 11000, 20: 14000, 40: 13000, 80: 7000, 160: 2000, 320: 500}
"""For each concentration in nM, about the simulated time that brings the C program to TARGET."""
_DENSE = Rates(epsilon=1000.0, omega_on=0.01, omega_off=1.0, k_on=1e-4, k_off=20.0)
CROWDED = {
    "1000 sites, 23% full": (_DENSE, 30, 1000, 200),
    "40 sites, 23% full": (_DENSE, 30, 40, 1000),
    "1000 sites, 50% full": (_DENSE._replace(k_off=100.0), 100, 1000, 100),
}
"""Rates, a concentration in nM, sites, and the simulated time of the C program."""
_PEER_RUN_S = 1.0


def _timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def _baseline(rates: Rates, sites: int, simulated: dict[int, int]) -> np.ndarray:
    """For each concentration: seconds taken, tip density and standard error."""
    compiler = shutil.which("cc")
    if compiler is None:
        raise RuntimeError("The lattice benchmark needs a C compiler, `cc`, for its baseline.")
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("exact_lattice.c"), Path(folder) / "baseline"
        subprocess.run([compiler, "-O3", "-march=native", source, "-o", program, "-lm"], check=True)

        def run(c: int) -> list[float]:
            command = [program, *rates, c, sites, BURN_IN_S, simulated[c], c]
            seconds, output = _timed(subprocess.check_output, list(map(str, command)))
            return [seconds, *map(float, output.split()[:2])]

        return np.array(thread_map(run, simulated))


def _package(exact: bool, repeats: int) -> dict[str, Any]:
    lattice_tip_density(XMAP215, 5, 10, seed=0, target_error=0.1, exact=exact)
    curve = (XMAP215, list(SIMULATED_S), SITES)
    runs = [
        _timed(lattice_tip_density, *curve, seed=seed, target_error=TARGET, exact=exact)
        for seed in range(repeats)
    ]
    return {
        "seconds": float(np.median([seconds for seconds, _ in runs])),
        **{name: values.tolist() for name, values in runs[0][1]._asdict().items()},
    }


def _crowded() -> dict[str, Any]:
    """Each engine that the automatic choice takes on a crowded lattice, against the C program."""
    found = {}
    for title, (rates, c, sites, simulated) in CROWDED.items():
        ((seconds, density, error),) = _baseline(rates, sites, {c: simulated})
        baseline = (
            seconds * (BURN_IN_S + simulated * (error / TARGET) ** 2) / (BURN_IN_S + simulated)
        )
        runs = [
            _timed(lattice_tip_density, rates, c, sites, seed=seed, target_error=TARGET)
            for seed in range(6)
        ][1:]
        ours, result = float(np.median([each for each, _ in runs])), runs[0][1]
        found[title] = {
            "engine": str(result.engine),
            "seconds": ours,
            "c_seconds": baseline,
            "speedup": baseline / ours,
            "gap_to_c_in_errors": float(
                (result.tip_density - density) / np.hypot(result.standard_error, error)
            ),
        }
    return found


def _pace(simulate: Simulation) -> float:
    """Simulated seconds per second, net of the fixed cost of a call."""
    simulate(1e-6)
    overhead, _ = _timed(simulate, 1e-6)
    simulated = 0.05
    while (seconds := _timed(simulate, simulated)[0] - overhead) < _PEER_RUN_S / 2:
        simulated *= min(8, _PEER_RUN_S / max(seconds, 1e-3))
    return simulated / seconds


def main() -> dict[str, Any]:
    """Seconds for each simulator, and `speedup`, the C program's seconds over that."""
    seconds, density, error = _baseline(XMAP215, SITES, SIMULATED_S).T
    simulated = np.array(list(SIMULATED_S.values()))
    needed = BURN_IN_S + simulated * (error / TARGET) ** 2
    baseline = float(np.sum(seconds * needed / (BURN_IN_S + simulated))) / core_count()
    simulators: dict[str, dict[str, Any]] = {
        "c": {
            "seconds": baseline,
            "tip_density": density.tolist(),
            "standard_error": error.tolist(),
        }
    }
    for name, exact, repeats in (("automatic", False, 9), ("exact", True, 1)):
        result = simulators[name] = _package(exact, repeats)
        scores = (result["tip_density"] - density) / np.hypot(result["standard_error"], error)
        result["largest_gap_to_c_in_errors"] = float(np.abs(scores).max())
    installed = [name for name in PEERS if find_spec(name)]
    for name in installed:
        pace = np.array([_pace(PEERS[name](XMAP215, c, SITES)) for c in SIMULATED_S])
        simulators[name] = {"seconds": float(np.sum(needed / pace)) / core_count()}
    for result in simulators.values():
        result["speedup"] = baseline / result["seconds"]
    return {
        "cores": core_count(),
        "target_error": TARGET,
        "concentration_nM": list(SIMULATED_S),
        "simulators": simulators,
        "crowded": _crowded(),
        "not_installed": [name for name in PEERS if name not in installed],
    }


if __name__ == "__main__":
    print(json.dumps(main(), indent=2))
