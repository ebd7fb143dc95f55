"""What 10,000 tracks add to a whole `diffcap fit`, with its check and its report."""

import os
import statistics
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import diffcap_infer as dc
from benchmarks.processes import DIFFCAP, run

LEVELS = [0, 2, 5, 10, 20, 50, 100, 300]
REPEATS = 3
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


def cost(folder: Path, *arguments: object) -> dict[str, float]:
    """Medians, after a first run that may compile."""
    found = []
    for _ in range(1 + REPEATS):
        before = os.times()
        seconds, peak = run(folder, *DIFFCAP, "fit", *arguments)
        cpu = sum(os.times()[2:4]) - sum(before[2:4])
        found.append({"seconds": seconds, "CPU seconds": round(cpu, 2), "peak MB": peak})
    medians = {key: statistics.median(each[key] for each in found[1:]) for key in found[0]}
    return medians | {"CPU seconds of the first run": found[0]["CPU seconds"]}


def main() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        few, many = (
            dc.simulate(LEVELS, config="xmap215", study=folder / str(count), tracks=count).attrs
            for count in (400, 10_000)
        )
        (tracks,) = (folder / "10000").glob("*_tracks.csv")
        figures: dict[str, Any] = {
            "points in 10,000 tracks": len(pd.read_csv(tracks)),
            "the curve alone": cost(folder, few["file"]),
            "400 tracks": cost(folder, few["file"], "--config", few["config"]),
            "10,000 tracks": cost(folder, few["file"], "--config", many["config"]),
        }
        as_trackmate(tracks)
        figures["10,000 from TrackMate"] = cost(folder, few["file"], "--config", many["config"])
        return figures | {"TrackMate's file, MB": round(tracks.stat().st_size / 1e6)}
