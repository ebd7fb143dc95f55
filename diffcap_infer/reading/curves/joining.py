"""Parts into curves, with an account of what was taken from where."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from diffcap_infer.experiment.addresses import construct_of
from diffcap_infer.experiment.curve import ROW_FIELDS, Curve, Readings
from diffcap_infer.experiment.factors import PRESENT, curve_name
from diffcap_infer.experiment.readouts import READOUTS
from diffcap_infer.experiment.units import velocity_ratio
from diffcap_infer.messages import InputError, Notice, Setting, remedy
from diffcap_infer.reading.cells.grid import counted, listed, quoted
from diffcap_infer.reading.curves.days import DAY_KEYS, with_days
from diffcap_infer.reading.curves.members import Member, Piece, day_spellings, members_of
from diffcap_infer.reading.curves.monomer import with_monomer
from diffcap_infer.reading.names.similar_names import warn_of_similar_names
from diffcap_infer.reading.options import ReadOptions
from diffcap_infer.reading.tables.parts import SHARED, Part, Rows, sd_key, stacked


@dataclass
class _Joined:
    curve: Curve
    member: Member
    labels: tuple[str, ...]
    """The kinds of label that were used."""


def join(parts: list[Part], options: ReadOptions) -> list[Curve]:
    """One curve for each protein and condition of each part, or of all the parts that join."""
    return curves_of(members_of(parts), parts, options)


def curves_of(members: list[Member], parts: list[Part], options: ReadOptions) -> list[Curve]:
    spellings = day_spellings(parts)
    found = [_join(member, spellings, options) for member in members]
    warn_of_similar_names((member.construct, member.parts[0]) for member in members)
    users: dict[Part, list[_Joined]] = {}
    for each in found:
        for part in each.member.parts:
            users.setdefault(part, []).append(each)
    lines = {part: _line(part, own) for part, own in users.items()}
    curves = [
        replace(each.curve, reading=_reading(each, lines), notices=_notices(each)) for each in found
    ]
    return _with_distinct_names(curves, [parts.index(member.parts[0]) + 1 for member in members])


def _join(member: Member, spellings: dict[str, str], options: ReadOptions) -> _Joined:
    protein, parts = member.name, member.parts
    places = {part: place for place, part in enumerate(parts)}
    rows = stacked(
        [own | {"part": np.full(len(own["row"]), places[part])} for part, own, _ in member.pieces]
    )
    first, *others = dict.fromkeys(part.source for part in parts)
    source = f"{first} and {counted(len(others), 'other file')}" if others else first
    unit = _in_one_unit(rows, protein, source)
    curve = Curve(protein, unit, *(rows[key] for key in ROW_FIELDS), source=source)  # type: ignore[arg-type,misc]
    measured = [name for name in READOUTS if name in rows and not np.isnan(rows[name]).all()]
    readouts = {name: Readings(rows[name], rows[sd_key(name)]) for name in measured}
    curve = with_monomer(replace(curve, readouts=readouts), rows, parts)
    if member.factors:
        curve = replace(curve, construct=member.construct, factors=member.factors)
    if SHARED in rows:
        is_shared = np.array([text.lower() in PRESENT for text in rows[SHARED].tolist()])
        is_shared &= curve.concentration == 0
        curve = replace(curve, control=is_shared if is_shared.any() else None)
    curve, labels = with_days(curve, rows, parts, spellings, options)
    if len(parts) > 1 and parts[0].options.id_column != "source":
        _check_pooled(protein, member.own)
    return _Joined(curve, member, labels)


def _check_pooled(protein: str, pieces: list[Piece]) -> None:
    """Sources that have the same condition differ in something that was not understood."""
    alike: dict[tuple[object, ...], list[Part]] = {}
    for part, rows, _ in pieces:
        if "chamber" not in rows:
            keys = ("concentration", "monomer", *DAY_KEYS)
            columns = (rows[key].tolist() for key in keys if key in rows)
            for condition in dict.fromkeys(zip(*columns, strict=True)):
                alike.setdefault(condition, []).append(part)
    # A series of the monomer is bound to cross the protein's own at some points.
    series = {part for part, rows, _ in pieces if "monomer" in rows and np.ptp(rows["monomer"]) > 0}
    kinds = (
        [p for p in own if (p in series) is kind]
        for own in alike.values()
        for kind in (False, True)
    )
    if pooled := next((own for own in kinds if len(own) > 1), None):
        pooled[0].notice(
            "groups_pooled",
            f"this and {listed(part.name for part in pooled[1:])} share a concentration, and "
            f"were pooled as {quoted(protein)}.",
            remedy(
                "If they are repeats, use {}. If they are different proteins, start each name "
                "with its protein.",
                Setting("day_column", "source"),
            ),
        )


def _in_one_unit(rows: Rows, protein: str, source: str) -> str:
    unit, *others = dict.fromkeys(rows["unit"].tolist())
    for other in others:
        ratio = velocity_ratio(other, unit)
        if ratio is None:
            raise InputError(
                f"{source}: the velocities of {quoted(protein)} are partly in {unit} and partly "
                f"in {other}.",
                remedy("Give them in one unit."),
                code="mixed_units",
            )
        for key in ("velocity", "sd"):
            rows[key][rows["unit"] == other] *= ratio
    return unit


def _size(curve: Curve) -> str:
    sizes = [counted(len(curve.velocity), "value")]
    if curve.monomer is not None and (levels := len(np.unique(curve.monomer))) > 1:
        sizes.append(f"{levels} levels of {curve.monomer_name}")
    if curve.days:
        sizes.append(counted(len(curve.days), "day"))
    if curve.chamber is not None:
        day = np.zeros(len(curve.chamber)) if curve.day is None else curve.day
        chambers = set(
            zip(day.tolist(), curve.concentration.tolist(), curve.chamber.tolist(), strict=True)
        )
        sizes.append(counted(len(chambers), "chamber"))
    return f"{quoted(curve.protein)} ({', '.join(sizes)})"


def _line(part: Part, found: list[_Joined]) -> str:
    """What follows the layout in the line on one table."""
    facts = list(part.facts)
    for key, origin in part.origins.items():
        users = [each.curve for each in found if key in each.labels]
        if users and key == "chamber":
            facts.append(f"chambers from {origin}")
        elif users and key == "named day":
            facts.append(f"day {quoted(next(iter(part.rows.values()))[key][0])} from {origin}")
        elif users:
            paired = "paired" if all(curve.paired for curve in users) else "not paired"
            facts.append(f"days from {origin}, {paired} between proteins")

    def size(each: _Joined) -> str:
        if len(each.member.parts) == 1:
            return _size(each.curve)
        count = sum(len(piece.rows["row"]) for piece in each.member.pieces if piece.part is part)
        return f"{quoted(each.curve.protein)} ({counted(count, 'value')})"

    return "; ".join([*facts, listed(map(size, found), most=4)])


def _reading(joined: _Joined, lines: dict[Part, str]) -> str:
    """A line for each table, and one for the whole if there are several."""
    said, last = [], ""
    for part in joined.member.parts:
        said.append(
            f"{part.name}: {'likewise' if part.layout == last else part.layout}; {lines[part]}"
        )
        last = part.layout
    if len(said) > 1:
        levels = counted(len(np.unique(joined.curve.concentration)), "concentration")
        said.append(f"Joined {len(said)} tables, with {levels}, as {_size(joined.curve)}")
    return "\n".join(said)


def _notices(joined: _Joined) -> tuple[Notice, ...]:
    """What many tables have in common is said once."""
    about: dict[Notice, list[str]] = {}
    for part in joined.member.parts:
        for notice in part.notices:
            name = part.name if notice.cause.startswith(f"{part.name}: ") else ""
            about.setdefault(replace(notice, cause=notice.cause.removeprefix(name)), []).append(
                name
            )
    return tuple(
        replace(notice, cause=listed(dict.fromkeys(names), most=2) + notice.cause)
        for notice, names in about.items()
    )


def _with_distinct_names(found: list[Curve], numbers: list[int]) -> list[Curve]:
    """Namesakes from different sources may be different experiments, so they stay apart."""
    counts = Counter(curve.protein for curve in found)
    taken = {name for name, count in counts.items() if count == 1}
    curves = []
    for number, curve in zip(numbers, found, strict=True):
        if counts[curve.protein] > 1:
            rivals = [Path(c.source) for c in found if c.protein == curve.protein]
            tag = str(number)
            for tags in ([path.parent.name for path in rivals], [path.stem for path in rivals]):
                if all(tags) and len(set(tags)) == len(tags):
                    tag = tags[rivals.index(Path(curve.source))]
            construct = f"{construct_of(curve)} ({tag})"
            while (name := curve_name(construct, curve.factors)) in taken:
                construct += f" ({number})"
            taken.add(name)
            notice = Notice(
                "protein_renamed",
                f"{curve.source}: {quoted(curve.protein)} is also in another source, so this one "
                "is fitted apart, under a longer name.",
                remedy(
                    "Use {} to join them, or {} if each source is a day.",
                    Setting("merge"),
                    Setting("day_column", "source"),
                ),
            )
            curve = replace(
                curve,
                protein=name,
                construct=construct if curve.factors else "",
                notices=(*curve.notices, notice),
            )
        curves.append(curve)
    return curves
