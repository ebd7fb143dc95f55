"""Which points of the preview go into which panel, so that a panel never mixes conditions."""

from collections.abc import Sequence
from typing import NamedTuple

from diffcap_infer.app.points import Point
from diffcap_infer.experiment.conditions import MIN_CONCENTRATIONS
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.factors import condition_words


class Slice(NamedTuple):
    """Points that differ in one concentration alone, which is the panel's horizontal axis."""

    title: str
    quantity: str
    unit: str
    points: list[Point]
    across: list[float]


def slices_of(points: Sequence[Point], curves: Sequence[Curve]) -> list[Slice]:
    """One for each condition. Several levels of the monomer divide a condition further."""
    words = [condition_words(curve.factors) for curve in curves]
    by_condition: dict[str, dict[str, Point]] = {}
    for point in points:
        # A shared control is in several curves, and is drawn once.
        by_condition.setdefault(words[point.curve], {}).setdefault(point.control, point)
    return [
        each._replace(title=", ".join(filter(None, [condition, each.title])))
        for condition, own in by_condition.items()
        for each in _by_monomer(list(own.values()), curves)
    ]


def _by_monomer(points: list[Point], curves: Sequence[Curve]) -> list[Slice]:
    own = [curves[index] for index in {point.curve for point in points}]
    name = max(curve.monomer_name for curve in own)
    levels: dict[float | None, list[Point]] = {}
    for point in points:
        levels.setdefault(point.monomer, []).append(point)
    if all(curve.titrates_monomer for curve in own):
        across = [point.concentration / 1000 for point in points]
        return [Slice("", name.capitalize(), "µM", points, across)]
    if len(levels.keys() - {None}) < 2:
        return [_against_protein("", points)]
    slices, series = [], set[float]()
    for level in sorted(levels, key=lambda level: level or 0):
        concentrations = {point.concentration for point in levels[level]}
        if level is None:
            slices.append(_against_protein(f"{name} not given", levels[level]))
        elif len(concentrations) >= MIN_CONCENTRATIONS:
            slices.append(_against_protein(f"{level:g} µM {name}", levels[level]))
        else:
            series |= concentrations
    for concentration in sorted(series):
        at = [p for p in points if p.concentration == concentration and p.monomer is not None]
        title = f"{concentration:g} nM protein" if concentration else "no protein"
        slices.append(Slice(title, name.capitalize(), "µM", at, [p.monomer or 0 for p in at]))
    return slices


def _against_protein(title: str, points: list[Point]) -> Slice:
    return Slice(title, "Concentration", "nM", points, [p.concentration for p in points])
