"""Curves as one clean CSV table, which reads back to the same curves."""

import math
from collections.abc import Sequence

import numpy as np

from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.filament import DEFAULT_SITES, Filament
from diffcap_infer.experiment.text import spreadsheet_safe

COLUMNS = ("protein", "concentration_nM", "velocity", "velocity_unit", "sd", "n", "sites")


def curves_as_csv(
    curves: Sequence[Curve], filament: Filament, default_sites: int | None, timed: bool = False
) -> str:
    """One line a row, at full precision. `time_s` is appended if `timed`, or some row has one.

    `sites` is blank where the data give no length and `default_sites` is None.
    """
    timed = timed or any(not np.isnan(curve.time_s).all() for curve in curves)
    lines = [",".join(COLUMNS + ("time_s",) * timed)]
    for curve in curves:
        default = DEFAULT_SITES if default_sites is None else default_sites
        sites = curve.site_counts(filament, default).astype(np.float64)
        if default_sites is None:
            sites[np.isnan(curve.sites) & np.isnan(curve.length_um)] = np.nan
        columns = [
            [_name(curve.protein)] * len(sites),
            _numbers(curve.concentration),
            _numbers(curve.velocity),
            [curve.velocity_unit] * len(sites),
            _numbers(curve.sd),
            _numbers(curve.n),
            _numbers(sites),
            *([_numbers(curve.time_s)] if timed else []),
        ]
        lines += map(",".join, zip(*columns, strict=True))
    return "\n".join(lines) + "\n"


def _numbers(values: np.ndarray) -> list[str]:
    """Most columns repeat a few values, so each is formatted once."""
    distinct, index = np.unique(values, return_inverse=True)
    texts = ["" if math.isnan(v) else repr(v).removesuffix(".0") for v in distinct.tolist()]
    return np.array(texts, object)[index].tolist()


def _name(protein: str) -> str:
    text = spreadsheet_safe(protein)
    # Unquoted, a leading # would make the line a comment, and a semicolon or a tab would start a
    # new cell, perhaps a formula, in a spreadsheet that splits on those.
    if text.startswith("#") or any(sign in text for sign in ',;"\t\n\r'):
        return '"' + text.replace('"', '""') + '"'
    return text
