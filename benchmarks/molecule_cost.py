"""What 10,000 tracks add to a whole `diffcap fit`, with its check and its report."""

import os
import statistics
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import diffcap_infer as dc
from benchmarks.processes import DIFFCAP, run

LEVELS = [0, 2, 5, 10, 20, 50, 100, 300]
REPEATS = 3
_STEM = "synthetic_xmap215"
_OTHER_COLUMNS = (
    "QUALITY POSITION_Z RADIUS VISIBILITY MEAN_INTENSITY_CH1 MEDIAN_INTENSITY_CH1 "
    "MIN_INTENSITY_CH1 MAX_INTENSITY_CH1 TOTAL_INTENSITY_CH1 STD_INTENSITY_CH1 CONTRAST_CH1 SNR_CH1"
)


def as_trackmate(path: Path) -> None:
    """Rewrite a plain table of tracks as a spot table, with every digit and in no order."""
    rng = np.random.default_rng(0)
    plain = pd.read_csv(path).sample(frac=1, random_state=0)
    along, across = plain.position_um, rng.normal(0, 0.03, len(plain))
    spots = pd.DataFrame(
        {
            "LABEL": [f"ID{row}" for row in plain.index],
            "ID": plain.index,
            "TRACK_ID": plain.track,
            "POSITION_X": 0.8 * along - 0.6 * across,
            "POSITION_Y": 0.6 * along + 0.8 * across,
            "POSITION_T": plain.time_s,
            "FRAME": (10 * plain.time_s).round().astype(int),
            **{name: rng.random(len(plain)) for name in _OTHER_COLUMNS.split()},
        }
    )
    titles = ",".join(spots.columns) + "\n"
    units = ",,,(micron),(micron),(sec)," + "," * len(_OTHER_COLUMNS.split()) + "\n"
    path.write_text(titles + 2 * titles.title() + units + spots.to_csv(index=False, header=False))


def write_studies(folder: Path) -> None:
    for name in "plain", "TrackMate":
        dc.simulate(LEVELS, config="xmap215", study=folder / name, tracks=10_000)
    as_trackmate(folder / "TrackMate" / f"{_STEM}_tracks.csv")


def cost(folder: Path, *arguments: object) -> dict[str, float]:
    before = os.times()
    seconds, peak = run(folder, *DIFFCAP, "fit", f"plain/{_STEM}.csv", *arguments)
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    return {"seconds": seconds, "CPU seconds": round(cpu, 2), "peak MB": peak}


def main() -> dict[str, Any]:
    """Medians, after a first round that compiles. The cases take turns, in case the load drifts."""
    cases = {"the curve alone": ()} | {
        name: ("--config", f"{name}/{_STEM}.toml") for name in ("plain", "TrackMate")
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # Elsewhere, since a child's peak memory starts from that of its parent.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(write_studies, folder).result()
        first, *rounds = (
            {case: cost(folder, *arguments) for case, arguments in cases.items()}
            for _ in range(1 + REPEATS)
        )
    return {
        case: {key: statistics.median(each[case][key] for each in rounds) for key in first[case]}
        for case in cases
    } | {"first round": first}
