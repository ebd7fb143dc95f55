"""Which rows make each curve: a protein's own in one condition, and the controls that serve it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from diffcap_infer.experiment.factors import condition_words, curve_name
from diffcap_infer.messages import remedy
from diffcap_infer.reading.cells import limits
from diffcap_infer.reading.cells.grid import counted, listed, quoted
from diffcap_infer.reading.curves.days import DAY_KEYS, day_of_rows
from diffcap_infer.reading.curves.factor_levels import settle_factors
from diffcap_infer.reading.tables.parts import (
    SHARED,
    Part,
    Rows,
    coded,
    factors_of,
    groups,
    is_control,
    taken,
)
from diffcap_infer.reading.values.dates import day_labels


class Piece(NamedTuple):
    """Rows of one table that go into one curve."""

    part: Part
    rows: Rows
    levels: dict[str, str]
    """Of every factor that the table gives for them, by its header."""


@dataclass
class Member:
    """What one curve is made of."""

    construct: str
    factors: dict[str, str]
    own: list[Piece] = field(default_factory=list)
    controls: list[Piece] = field(default_factory=list)

    @property
    def name(self) -> str:
        return curve_name(self.construct, self.factors)

    @property
    def pieces(self) -> list[Piece]:
        """In the order of the curve's rows."""
        return [*self.controls, *self.own]

    @property
    def parts(self) -> list[Part]:
        return list(dict.fromkeys(piece.part for piece in (*self.own, *self.controls)))


def day_spellings(parts: list[Part]) -> dict[str, str]:
    """The label of each day as it was written."""
    every = (rows for part in parts for rows in part.rows.values())
    written = (
        dict.fromkeys(rows[key].tolist()) for rows in every for key in DAY_KEYS if key in rows
    )
    return day_labels(text for texts in written for text in texts)


def members_of(parts: list[Part]) -> list[Member]:
    """One for each protein and condition of each part, or of all the parts that join."""
    spellings = day_spellings(parts)
    every = [(part, name, rows) for part in parts for name, rows in part.rows.items()]
    # A "control" that is titrated in any table is a protein, and so is one that has no others.
    proteins = {name for _, name, rows in every if not is_control(name, rows)}
    proteins = proteins or {name for _, name, _ in every}
    dividing = settle_factors(parts, proteins, spellings)
    members: dict[tuple[object, ...], Member] = {}
    controls: list[tuple[str, Piece]] = []
    for part, name, rows in every:
        for piece in _by_condition(part, rows):
            if name not in proteins:
                controls.append((name, piece))
                continue
            factors = {
                header: piece.levels[header] for header in dividing if header in piece.levels
            }
            key = (None if part.joins else part, name, *factors.items())
            members.setdefault(key, Member(name, factors)).own.append(piece)
        limits.check_proteins("All the files together", len(members))
    for name, control in controls:
        _share(name, control, list(members.values()), spellings)
    _warn_of_unnamed_controls(every)
    return list(members.values())


def _warn_of_unnamed_controls(every: list[tuple[Part, str, Rows]]) -> None:
    titrated = {name for _, name, rows in every if rows["concentration"].any()}
    for part, name, rows in every if titrated else ():
        if name not in titrated and not is_control(name, rows):
            part.notice(
                "similar_names",
                f"{quoted(name)} has only rows at 0 nM, and was read as a protein of its own.",
                remedy("If they are the control of the others, call them 'control'."),
            )


def _by_condition(part: Part, rows: Rows) -> list[Piece]:
    """In the order in which the conditions first appear."""
    keys = factors_of(part.origins)
    if not keys:
        return [Piece(part, rows, {})]
    condition = coded(groups(rows, *keys.values()))[1]
    order = np.argsort(condition, kind="stable")
    pieces = []
    for own in np.split(order, np.flatnonzero(np.diff(condition[order])) + 1):
        levels = {header: level for header, key in keys.items() if (level := rows[key][own[0]])}
        pieces.append(Piece(part, taken(rows, own), levels))
    return pieces


def _share(name: str, control: Piece, members: list[Member], spellings: dict[str, str]) -> None:
    """Give a control's rows to each curve of its condition that was measured on their day."""
    part, rows = control.part, control.rows
    is_alone = not any(member.own[0].part is part for member in members)
    days = day_of_rows(rows, spellings)
    served: list[tuple[Member, np.ndarray]] = []
    for member in members:
        first = member.own[0]
        agrees = all(first.levels.get(h, level) == level for h, level in control.levels.items())
        if agrees and (part.joins or is_alone or first.part is part):
            own = {day for piece in member.own for day in day_of_rows(piece.rows, spellings)}
            # Where either side lacks its day, joining them asks for it.
            wanted = np.array([day in own or not day or "" in own for day in days])
            if wanted.any():
                served.append((member, wanted))
    holders = sum((wanted for _, wanted in served), np.zeros(len(days), int))
    rows = rows | {SHARED: np.where(holders > 1, "yes", "").astype(object)}
    for member, wanted in served:
        member.controls.append(control._replace(rows=taken(rows, wanted)))
    constructs = listed(dict.fromkeys(quoted(member.construct) for member, _ in served), most=4)
    if served and (fact := f"{quoted(name)} is the 0 nM of {constructs}") not in part.facts:
        part.facts.append(fact)
    if not holders.all():
        where = f" in {condition_words(control.levels)}" if control.levels else ""
        unused = rows["row"][holders == 0]
        (part if served or not is_alone else members[0].own[0].part).notice(
            "ignored_rows",
            f"{counted(len(unused), 'value')} of {quoted(name)}{where}, from row {unused[0]} of "
            f"{part.name}, went unread: no protein was measured on that day in that condition.",
            remedy("If one was, give both the same day and the same levels."),
        )
