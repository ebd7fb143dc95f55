"""The rows as read, as points that can be left out and brought back."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from diffcap_infer.app.draft import Cell, Draft
from diffcap_infer.app.table_edits import point_control
from diffcap_infer.app.tables import Data, Piece
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.readouts import READOUTS

MOST_SHOWN = 2_000
_EXTREMES = 5
"""So many of the highest and of the lowest points of a condition come first in a sample. A warning
of stray points names these."""


class Point(NamedTuple):
    number: int
    """From 1, as the option `leave_out` counts."""
    control: str
    out: bool
    curve: int
    concentration: float
    velocity: float
    sd: float
    day: str
    monomer: float | None
    is_shared: bool
    """Whether it is a control that other curves hold too."""
    more: dict[str, float]
    """Whatever else some curve has, by the title of its column."""


def cells_of(pieces: Sequence[Piece]) -> Iterator[tuple[int, Cell]]:
    """For each row of a curve, the id of its table and the cell of its velocity."""
    for piece in pieces:
        rows, columns = (piece.rows[name].tolist() for name in ("row", "column"))
        for row, column in zip(rows, columns, strict=True):
            yield piece.table, Cell(piece.sheet, row, column)


def points_of(draft: Draft, data: Data) -> list[Point]:
    """Every point, or for large tables a sample and all that are left out."""
    tables = {table.id: table for table in draft.tables}
    out = {(table.id, cell) for table in draft.tables for cell in table.out}
    chosen, extras = _sample(data.curves), [_more(curve) for curve in data.curves]
    titles = list(dict.fromkeys(title for more in extras for title in more))
    points, number = [], 0
    for index, (curve, pieces) in enumerate(zip(data.curves, data.pieces, strict=True)):
        for row, place in enumerate(cells_of(pieces)):
            number += 1
            if chosen[number - 1] or place in out:
                own = extras[index]
                point = Point(
                    number,
                    point_control(tables[place[0]], place[1]),
                    place in out,
                    index,
                    concentration=curve.concentration[row],
                    velocity=curve.velocity[row],
                    sd=curve.sd[row],
                    day="" if curve.day is None else curve.days[curve.day[row]],
                    monomer=None if curve.monomer is None else curve.monomer[row],
                    is_shared=curve.control is not None and bool(curve.control[row]),
                    more={title: own[title][row] if title in own else np.nan for title in titles},
                )
                points.append(point)
    return points


def _more(curve: Curve) -> dict[str, np.ndarray]:
    columns = {"SD": curve.sd, "n": curve.n}
    if curve.monomer is not None:
        columns[f"{curve.monomer_name.capitalize()} (µM)"] = curve.monomer
    for name, readings in curve.readouts.items():
        title = READOUTS[name].title.capitalize()
        columns |= {title: readings.value, f"{title} SD": readings.sd}
    columns |= {"Sites": curve.sites, "Length (µm)": curve.length_um, "Time (s)": curve.time_s}
    return {title: values for title, values in columns.items() if not np.isnan(values).all()}


def _sample(curves: Sequence[Curve]) -> np.ndarray:
    """Which rows to show. The conditions take turns, so that each gets an equal share."""
    total = sum(len(curve.velocity) for curve in curves)
    if total <= MOST_SHOWN:
        return np.ones(total, bool)
    rng = np.random.default_rng(0)
    turns = np.concatenate([_turns(curve, rng) for curve in curves])
    chosen = np.zeros(total, bool)
    chosen[np.argsort(turns + rng.random(total))[:MOST_SHOWN]] = True
    return chosen


def _turns(curve: Curve, rng: np.random.Generator) -> np.ndarray:
    """Each row's turn within its condition: the extremes from the outside in, then by chance."""
    monomer = curve.concentration if curve.monomer is None else curve.monomer
    conditions = np.column_stack([curve.concentration, monomer])
    _, level, sizes = np.unique(conditions, axis=0, return_inverse=True, return_counts=True)

    def rank_by(key: np.ndarray) -> np.ndarray:
        return np.argsort(np.lexsort((key, level))) - (np.cumsum(sizes) - sizes)[level]

    from_below = rank_by(curve.velocity)
    depth = np.minimum(from_below, sizes[level] - 1 - from_below)
    return rank_by(np.where(depth < _EXTREMES, depth, _EXTREMES + rng.random(len(level))))
