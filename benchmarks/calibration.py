"""Do the intervals mean what they say? Simulation-based calibration, and coverage on lattice data.

    python -m benchmarks.calibration [--scheduler ADDRESS]

Finished data sets are kept in benchmarks/out, so an interrupted study resumes. Delete that folder
after changing the inference.
"""

import argparse
import json
from concurrent.futures import Executor
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from benchmarks.calibration_sets import DESIGNS, QUANTITIES, lattice_data, own_data
from diffcap_infer.experiment.options import LIKELIHOODS
from diffcap_infer.pipeline.jobs import as_finished, cluster

Record = dict[str, Any]

OUT = Path(__file__).parent / "out"
FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "calibration.png"
_COLOURS = ("#0072B2", "#D55E00", "#009E73")


def one_set(model: str, seed: int, number: int) -> list[Record]:
    return lattice_data(seed, number) if model == "lattice" else own_data(model, seed, number)


def study(
    own: int, lattice: int, seed: int, folder: Path, executor: Executor | None = None
) -> list[Record]:
    """Each data set depends on the seed and its number alone, wherever it runs."""
    jobs = [("lattice", seed, number) for number in range(lattice)]
    jobs += [(model, seed, number) for model in LIKELIHOODS for number in range(own)]
    paths = {job: folder / "{}-{}-{}.json".format(*job) for job in jobs}
    todo = [job for job in jobs if not paths[job].exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for index, future in as_finished(one_set, todo, executor):
        partial = paths[todo[index]].with_suffix(".partial")
        partial.write_text(json.dumps(future.result()))
        partial.replace(paths[todo[index]])
    return [record for path in paths.values() for record in json.loads(path.read_text())]


def _ranks(records: list[Record], name: str) -> np.ndarray:
    return np.array([record["ranks"][name] for record in records])


def _chosen(records: list[Record], **wanted: str) -> list[Record]:
    return [r for r in records if all(r[key] == value for key, value in wanted.items())]


def summarise(records: list[Record]) -> dict[str, Any]:
    """Coverage of the 95% intervals. Fits that did not converge are counted with the rest."""
    groups = {f"{d}, {m}": {"data": d, "model": m} for d in ("own", "lattice") for m in LIKELIHOODS}
    for model, design in product(LIKELIHOODS, DESIGNS):
        groups[f"lattice, {model}, {design}"] = groups[f"lattice, {model}"] | {"design": design}
    summary = {}
    for title, wanted in groups.items():
        chosen = _chosen(records, **wanted)
        ranks = {name: _ranks(chosen, name) for name in QUANTITIES}
        summary[title] = {
            "sets": len(chosen),
            "coverage": {
                name: round(np.mean(abs(r - 0.5) < 0.475), 3) for name, r in ranks.items()
            },
            "uniformity_p": {
                name: round(stats.kstest(r, "uniform").pvalue, 3) for name, r in ranks.items()
            },
            **{
                key: sum(record[key] for record in chosen)
                for key in ("converged", "retried", "corrected", "unsettled")
            },
        }
    return summary


def draw(records: list[Record], path: Path) -> None:
    figure = Figure(figsize=(11, 5), layout="constrained")
    grid = figure.subplots(2, len(QUANTITIES), sharex=True, sharey="row")
    level = np.linspace(0, 1, 201)
    for row, data in zip(grid, ("own", "lattice"), strict=True):
        for axes, name in zip(row, QUANTITIES, strict=True):
            for model, colour, style in zip(LIKELIHOODS, _COLOURS, ("-", "--", ":"), strict=True):
                ranks = _ranks(_chosen(records, data=data, model=model), name)
                excess = np.mean(ranks[:, None] <= level, axis=0) - level
                axes.plot(level, excess, style, color=colour, label=model)
            reach = stats.kstwo.ppf(0.95, len(ranks))
            axes.axhspan(-reach, reach, color="0.92", zorder=0, label="calibrated (95%)")
            axes.set_title(name if data == "own" else "")
        row[0].set_ylabel(f"{data.capitalize()} data ({len(ranks)} sets)\nECDF − uniform")
    figure.supxlabel("Posterior rank of the truth in synthetic data", fontsize=10)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)


def main(scheduler: str | None = None, own: int = 200, lattice: int = 120) -> dict[str, Any]:
    with cluster(scheduler) as executor:
        records = study(own, lattice, 0, OUT / "calibration", executor)
    draw(records, FIGURE)
    return summarise(records)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheduler", help="a Dask scheduler whose workers can import benchmarks")
    parser.add_argument("--own", type=int, default=200, help="data sets from each likelihood")
    parser.add_argument("--lattice", type=int, default=120, help="data sets from the lattice")
    print(json.dumps(main(**vars(parser.parse_args())), indent=1))
