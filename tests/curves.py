"""Synthetic curves, and short ways to read a fit."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import diffcap_infer as dc

ROOT = Path(__file__).parents[1]
DATA = ROOT / "data"
LEVELS = np.array([0, 2, 5, 10, 20, 50, 100, 300.0])
XMAP215 = {"epsilon": 4700, "omega_on": 6e-5, "omega_off": 0.41, "k_on": 6e-5, "k_off": 0.26}
CLOSED_FORM = {"model": "michaelis-menten", "check": False}


def hyperbola(k=20.0, v0=1.0, v_max=3.0):
    return lambda c: v0 + v_max * c / (c + k)


def curve(shape=None, *, name="synthetic", sd=0.2, n=6, seed=0, levels=LEVELS):
    c = np.repeat(levels, n)
    velocity = (shape or hyperbola())(c) + np.random.default_rng(seed).normal(0, sd, len(c))
    return pd.DataFrame({"protein": name, "concentration_nM": c, "velocity_um_per_min": velocity})


def days_of(shape=None, *, speeds=(0.85, 1.0, 1.2), label="day", seed=0, **options):
    """One curve a day, with that day's factor on every velocity."""
    tables = [curve(shape, seed=100 * seed + day, **options) for day in range(len(speeds))]
    for day, (table, speed) in enumerate(zip(tables, speeds, strict=True), start=1):
        table["velocity_um_per_min"] *= speed
        table["day"] = f"{label} {day}"
    return pd.concat(tables, ignore_index=True)


def quick(data, **options):
    return dc.fit(data, **(CLOSED_FORM | options))


def row(fit, name):
    return fit.summary().loc[name]


def covers(fit, name, truth):
    return row(fit, name).lower < truth < row(fit, name).upper


def codes(fit):
    return set(fit.warnings().code)


def only(fit):
    (protein,) = fit._analysis.proteins
    return protein


def diffcap(*arguments, **options):
    command = [sys.executable, "-m", "diffcap_infer", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600, **options)


def of_monomer(law, t):
    """v0 and v_max at `t` µM. At 10 µM they are 0.8 and 3, and bare filaments stall at 2 µM."""
    v0 = 0.1 * (t - 2)
    heights = {"saturating": 4.2 * t / (4 + t), "linear": 2 + 0.1 * t, "catalyst": 3.75 * v0}
    return v0, heights[law]


def cross(law="saturating", *, monomer=(3, 5, 7, 14, 20), titrated=(10,), tip=None, seed=0, **more):
    """Titrations at some levels of tubulin, and the others at 0 and 100 nM."""
    tables = []
    for index, t in enumerate((*titrated, *monomer)):
        v0, v_max = of_monomer(law, t)
        table = curve(
            hyperbola(20, v0, v_max) if tip is None else lambda c, a=v0, b=v_max: a + b * tip(c),
            levels=LEVELS if t in titrated else [0, 100.0],
            seed=100 * seed + index,
            **({"sd": 0.1} | more),
        )
        tables.append(table.assign(tubulin_uM=t))
    return pd.concat(tables, ignore_index=True)
