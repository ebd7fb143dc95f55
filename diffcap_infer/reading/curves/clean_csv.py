"""Curves as one clean CSV table, which reads back to the same curves."""

import math
from collections.abc import Sequence

import numpy as np

from diffcap_infer.experiment.addresses import construct_of
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.filament import DEFAULT_SITES, Filament
from diffcap_infer.experiment.readouts import READOUTS
from diffcap_infer.experiment.text import spreadsheet_safe
from diffcap_infer.experiment.units import in_micromolar
from diffcap_infer.reading.names.condition_words import STATED, is_usual_factor

COLUMNS = ("protein", "concentration_nM", "velocity", "velocity_unit", "sd", "n", "sites")


def curves_as_csv(curves: Sequence[Curve], lattices: Sequence[tuple[Filament, int | None]]) -> str:
    """One line a row, at full precision. Each curve has its filament and its default of sites.

    After `COLUMNS` come those that some curve needs: `time_s`, each readout and its SD, the
    monomer, the factors, `shared_control`, `paired`, `chamber` and `day`.
    """
    needed = {"time_s": any(not np.isnan(curve.time_s).all() for curve in curves)}
    for name, readout in READOUTS.items():
        readings = [curve.readouts[name] for curve in curves if name in curve.readouts]
        needed[readout.header] = bool(readings)
        needed[f"{readout.header}_sd"] = any(not np.isnan(each.sd).all() for each in readings)
    monomers = {curve.monomer_name for curve in curves} - {""}
    monomer = f"{min(monomers) if len(monomers) == 1 else 'monomer'}_uM"
    needed[monomer] = bool(monomers)
    needed |= {_factor_header(header): True for curve in curves for header in curve.factors}
    needed |= {
        "shared_control": any(curve.control is not None for curve in curves),
        "paired": any(curve.days and not curve.paired for curve in curves),
        "chamber": any(curve.chamber is not None for curve in curves),
        "day": any(curve.days for curve in curves),
    }
    names = [*COLUMNS, *(name for name, wanted in needed.items() if wanted)]
    lines = [",".join(map(_name, names))]
    for curve, lattice in zip(curves, lattices, strict=True):
        columns, blank = _columns(curve, *lattice), [""] * len(curve.velocity)
        if curve.titrates_monomer:
            columns[monomer] = _numbers(in_micromolar(curve.concentration))
        elif curve.monomer is not None:
            columns[monomer] = _numbers(curve.monomer)
        lines += map(",".join, zip(*(columns.get(name, blank) for name in names), strict=True))
    return "\n".join(lines) + "\n"


def _columns(curve: Curve, filament: Filament, default_sites: int | None) -> dict[str, list[str]]:
    """`sites` is blank where the data give no length and there is no default."""
    default = DEFAULT_SITES if default_sites is None else default_sites
    sites = curve.site_counts(filament, default).astype(np.float64)
    if default_sites is None:
        sites[np.isnan(curve.sites) & np.isnan(curve.length_um)] = np.nan
    columns = {
        "protein": [_name(construct_of(curve))] * len(sites),
        "concentration_nM": _numbers(curve.concentration),
        "velocity_unit": [curve.velocity_unit] * len(sites),
        "sites": _numbers(sites),
    }
    columns |= {key: _numbers(getattr(curve, key)) for key in ("velocity", "sd", "n", "time_s")}
    for name in READOUTS.keys() & curve.readouts.keys():
        header, (value, sd) = READOUTS[name].header, curve.readouts[name]
        columns |= {header: _numbers(value), f"{header}_sd": _numbers(sd)}
    for header, level in curve.factors.items():
        columns[_factor_header(header)] = [_name(level)] * len(sites)
    if curve.control is not None:
        columns["shared_control"] = np.where(curve.control, "yes", "").tolist()
    if curve.chamber is not None:
        columns["chamber"] = _numbers(curve.chamber + 1)
    if curve.days:
        columns["paired"] = ["yes" if curve.paired else "no"] * len(sites)
        columns["day"] = np.array(list(map(_name, curve.days)), object)[curve.day].tolist()
    return columns


def _factor_header(header: str) -> str:
    """The header by which the column is read as a factor again."""
    return header if is_usual_factor(header) else STATED + header


def _numbers(values: np.ndarray) -> list[str]:
    """Most columns repeat a few values, so each is formatted once."""
    distinct, index = np.unique(values, return_inverse=True)
    texts = ["" if math.isnan(v) else repr(v).removesuffix(".0") for v in distinct.tolist()]
    return np.array(texts, object)[index].tolist()


def _name(name: str) -> str:
    text = spreadsheet_safe(name)
    # Unquoted, a leading # would make the line a comment, and a semicolon or a tab would start a
    # new cell, perhaps a formula, in a spreadsheet that splits on those.
    if text.startswith("#") or any(sign in text for sign in ',;"\t\n\r'):
        return '"' + text.replace('"', '""') + '"'
    return text
