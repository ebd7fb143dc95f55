"""Run the benchmarks named, or all of them, and print their figures as JSON."""

import argparse
import importlib
import json

NAMES = (
    "fit_speed",
    "screen_speed",
    "factor_cost",
    "course_speed",
    "app_speed",
    "fit_peers",
    "lattice_speed",
    "ode_speed",
    "convergence",
    "importance",
    "refit_tails",
    "day_calibration",
    "monomer_calibration",
    "monomer_speed",
    "day_trial",
    "pair_trial",
    "interaction_trial",
    "shape_calibration",
    "readout_calibration",
    "calibration",
    "molecule_peers",
    "molecule_cost",
    "molecule_calibration",
    "molecule_flaws",
)

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=f"of: {', '.join(NAMES)}")
chosen = parser.parse_args().names or NAMES
if unknown := set(chosen) - set(NAMES):
    parser.error(f"no benchmark is called {min(unknown)!r}; choose from {', '.join(NAMES)}")
for name in chosen:
    figures = importlib.import_module(f"benchmarks.{name}").main()
    print(json.dumps({name: figures}, indent=1), flush=True)
