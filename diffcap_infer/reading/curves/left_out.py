"""Rows that the user leaves out, with a notice that lists each one."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from diffcap_infer.experiment.curve import ROW_FIELDS, Curve, Readings
from diffcap_infer.messages import InputError, Notice, Setting, remedy
from diffcap_infer.reading.cells.grid import counted, listed, quoted

MOST_LISTED = 200


def without_rows(curves: list[Curve], rows: str) -> list[Curve]:
    """`rows`, such as "3,7,10:12", counts from 1 through all the curves, as `show` prints them."""
    sizes = [len(curve.velocity) for curve in curves]
    starts, out = np.cumsum([0, *sizes]), _chosen(rows, sum(sizes))
    _spread_over_controls(curves, starts, out)
    if out.all():
        raise InputError(
            "Every point is left out, so nothing remains to fit.",
            remedy("Keep some."),
            code="bad_value",
        )
    kept, gone = [], []
    for curve, start, size in zip(curves, starts, sizes, strict=False):
        own = out[start : start + size]
        if own.all():
            gone.append(f"all {counted(size, 'point')} of {quoted(curve.protein)}")
        elif own.any():
            points = [_point(curve, row, start + row + 1) for row in own.nonzero()[0]]
            what = f"{len(points):,} of the {size:,} points"
            kept.append(_noted(_taken(curve, ~own), f"{what}: {listed(points, most=MOST_LISTED)}"))
        else:
            kept.append(curve)
    if gone:
        kept[0] = _noted(kept[0], ", ".join(gone))
    return kept


def _chosen(rows: str, total: int) -> np.ndarray:
    out = np.zeros(total, bool)
    # From Python, the rows may well arrive as a list.
    for item in filter(None, map(str.strip, rows.strip("[]()").split(","))):
        span = re.fullmatch(r"(\d{1,9})(?::(\d{1,9}))?", item)
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
        if not 1 <= first <= last <= total:
            raise InputError(
                f"{quoted(item)} is no row.",
                remedy(
                    "Give numbers from 1 to {}, as in 3,7,10:12. They count the rows that "
                    "`diffcap show` prints, without its header.",
                    f"{total:,}",
                ),
                code="bad_value",
                field=Setting("leave_out"),
            )
        out[first - 1 : last] = True
    return out


def _spread_over_controls(curves: list[Curve], starts: np.ndarray, out: np.ndarray) -> None:
    """A row of a shared control is one measurement, so it leaves every curve that holds it."""
    copies: dict[tuple[object, ...], list[int]] = {}
    for curve, start in zip(curves, starts, strict=False):
        seen: Counter[tuple[object, ...]] = Counter()
        for row in () if curve.control is None else np.flatnonzero(curve.control):
            day = "" if curve.day is None else curve.days[curve.day[row]]
            monomer = None if curve.monomer is None else curve.monomer[row]
            seen[key := (*curve.factors.items(), day, monomer, curve.velocity[row])] += 1
            copies.setdefault((key, seen[key]), []).append(start + row)
    for rows in copies.values():
        out[rows] = out[rows].any()


def _point(curve: Curve, row: int, number: int) -> str:
    day = "" if curve.day is None else f", day {quoted(curve.days[curve.day[row]])}"
    place = f"{curve.concentration[row]:g} nM"
    if curve.monomer is not None:
        place += f" and {curve.monomer[row]:g} µM {curve.monomer_name}"
    return f"{curve.velocity[row]:g} {curve.velocity_unit} at {place} (point {number}{day})"


def _taken(curve: Curve, keep: np.ndarray) -> Curve:
    curve = replace(curve, **{name: getattr(curve, name)[keep] for name in ROW_FIELDS})
    readouts = {
        name: Readings(value[keep], sd[keep])
        for name, (value, sd) in curve.readouts.items()
        if not np.isnan(value[keep]).all()
    }
    curve = replace(curve, readouts=readouts)
    if curve.chamber is not None:
        curve = replace(curve, chamber=curve.chamber[keep])
    if curve.monomer is not None:
        curve = replace(curve, monomer=curve.monomer[keep])
    if curve.control is not None:
        curve = replace(curve, control=curve.control[keep] if curve.control[keep].any() else None)
    if curve.day is not None:
        used, day = np.unique(curve.day[keep], return_inverse=True)
        curve = replace(curve, days=tuple(curve.days[index] for index in used), day=day)
    return curve


def _noted(curve: Curve, what: str) -> Curve:
    notice = Notice("points_left_out", f"Left out by choice: {what}.")
    return replace(curve, notices=(*curve.notices, notice))
