"""The concentration, protein, day and chamber that the names of files, folders and sheets give.

Names are read together, since only the others show which part of one name matters.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from diffcap_infer.messages import InputError, Remedy, Setting, remedy
from diffcap_infer.reading.cells.grid import listed, plain, quoted
from diffcap_infer.reading.names.dosed_series import take_doses
from diffcap_infer.reading.names.name_words import Amount, Name, parse_name
from diffcap_infer.reading.names.named_conditions import apply_conditions
from diffcap_infer.reading.options import ReadOptions
from diffcap_infer.reading.tables.parts import UNNAMED, Part, common_folders
from diffcap_infer.reading.tables.tracker_speeds import split_directions

_BULK_NM = 1000
"""Tubulin, actin, nucleotides and salts are above this, and proteins that act on ends below."""
_Phrase = tuple[str, Name, bool]
"""Words that may name a protein, where they stand, and whether they follow the concentration."""


@dataclass
class _Trail:
    """The names that lead to one table, outermost first."""

    part: Part
    shared: list[Name]
    """Folders that all the sources are in. They only supply what the other names lack."""
    own: list[Name]
    cut: list[Amount] = field(default_factory=list)
    anchor: int | None = None
    """The place in `own` of the name that has the concentration."""
    nanomolar: float | None = None

    def phrases(self) -> list[_Phrase]:
        anchor = len(self.own) if self.anchor is None else self.anchor
        return [
            (text, name, (index, side) > (anchor, 0))
            for index, name in enumerate(self.own)
            for side, text in enumerate(name.phrases(self.cut))
            if text
        ]

    def refuse(self, problem: str, fix: Remedy) -> InputError:
        return InputError(f"{self.part.name}: {problem}", fix, code="unclear_name")


def may_name_concentration(path: Path | None, sheet: str) -> bool:
    names = map(parse_name, [*(path.parts if path else ()), sheet])
    return any(name.amounts or name.control for name in names)


def apply_names(parts: list[Part], options: ReadOptions) -> None:
    """Complete each part from its names. A whole table that stands alone is named by its file."""
    for part in parts:
        take_doses(part)
        if not part.joins and _is_idle_sheet(part):
            part.sheet = ""
        part.joins |= options.joins or not part.placed
    apply_conditions(parts)
    for part in parts:
        _check_agreement(part)
    if trails := _trails([part for part in parts if part.joins]):
        _concentrations(trails)
        for trail in trails:
            _day_and_chamber(trail, trail.part.options)
        _proteins(trails, options)
    for part in parts:
        part.call(plain(part.path.stem) if part.path else "")
    split_directions(parts)


def _is_idle_sheet(part: Part) -> bool:
    """Whether the title of a file's only sheet adds nothing to the file's name."""
    stem = part.path.stem if part.path else ""
    # Excel titles the sheet of a CSV file with the start of the file's name.
    return stem.startswith(part.sheet) or (
        part.placed
        and any(parse_name(stem).phrases([]))
        and not parse_name(part.sheet).places_a_sheet
    )


def _trails(parts: list[Part]) -> list[_Trail]:
    common = common_folders(parts)
    shared: list[Name] = []
    # Upwards through "WT/2026-03-09/5nM", as far as the first name that is only a name.
    for text in reversed(common[1:]):
        shared.insert(0, name := parse_name(text, "folder"))
        if any(name.phrases(name.amounts)):
            break
    trails = []
    for part in parts:
        own = [parse_name(part.sheet, "sheet")] if part.sheet else []
        if path := part.path:
            below = [parse_name(text, "folder") for text in path.parent.parts[len(common) :]]
            own = [*below, parse_name(path.stem, "file"), *own]
        trails.append(_Trail(part, shared if part.path else [], own))
    return trails


def _check_agreement(part: Part) -> None:
    """A table's only column in µM may be the tubulin's, with the protein's in the file's name."""
    if not part.placed or len(stated := part.concentrations()) > 1:
        return
    texts = [*(part.path.parts[-2:] if part.path else ()), part.sheet]
    amounts = [a for text in texts for a in parse_name(text).amounts if a.certain]
    if amounts and not any(amount.nanomolar in stated for amount in amounts):
        part.notice(
            "column_assumed",
            f"the table gives the concentration as {stated[0]:g} nM, and its name as "
            f"{quoted(amounts[-1].text)}.",
            remedy("To take the name's, use {}.", Setting("concentration_column", "none")),
        )


def _concentrations(trails: list[_Trail]) -> None:
    unplaced = [trail for trail in trails if not trail.part.placed]
    every = [{a.text for name in trail.own for a in name.amounts} for trail in unplaced]
    # An amount that is in every name, where another varies, is a condition of the experiment.
    constant = set.intersection(*every) if any(texts != every[0] for texts in every) else set()
    digits = {len(re.findall(r"^\d*", text)[0]) for texts in every for text in texts - constant}
    padded = len(digits) == 1 and any(t[0] != "0" for texts in every for t in texts - constant)
    for trail in trails:
        amounts = [amount for name in trail.own for amount in name.amounts]
        if trail.part.placed:
            stated = trail.part.concentrations()
            trail.cut = [amount for amount in amounts if stated == [amount.nanomolar]]
            continue
        found = _amounts(trail.own, constant)
        found = found or [(name.control, name) for name in trail.own[::-1] if name.control][:1]
        found = found or _amounts(trail.shared, set())
        if not found:
            raise trail.refuse(
                "no concentration is in the table, or in the name of its sheet, file or folder.",
                remedy(
                    "Put it in the name, as in 'WT_5nM', use {}, or leave this source out.",
                    Setting("concentration_column"),
                ),
            )
        amount, name = found[-1]
        if len({a.nanomolar for a, _ in found}) > 1:
            raise trail.refuse(
                f"{listed((quoted(a.text) for a, _ in found))} could each be the protein's "
                "concentration.",
                remedy("Keep only that one in the names, or add a column 'concentration_nM'."),
            )
        if amount.doubt and not (padded and re.fullmatch(r"0\d+\D+", amount.text)):
            raise trail.refuse(
                f"in {quoted(name.text)}, the concentration could be {quoted(amount.text)} or "
                f"{amount.doubt}.",
                remedy(
                    "Rename it with a space before the whole number, as in 'Stu2 5nM' or 'Stu2 "
                    "0.5nM'."
                ),
            )
        trail.cut = [a for a, _ in found] + [a for a in amounts if a.text in constant]
        trail.anchor = next((i for i, own in enumerate(trail.own) if own is name), None)
        trail.nanomolar = amount.nanomolar
        trail.part.fill("concentration", amount.nanomolar)
        trail.part.facts.append(f"{amount.nanomolar:g} nM from {_where(name)}")
    _check_constants(unplaced, constant)


def _check_constants(trails: list[_Trail], constant: set[str]) -> None:
    """In a titration of tubulin, the amount that stays the same is the protein's."""
    highest = max((trail.nanomolar or 0 for trail in trails), default=0)
    for amount in trails[0].cut if trails else ():
        if amount.text in constant and amount.certain and amount.nanomolar < max(highest, _BULK_NM):
            trails[0].part.notice(
                "column_assumed",
                f"{quoted(amount.text)} is in every name, so the amount that varies was taken as "
                "the protein's concentration.",
                remedy(
                    "If it is another's, such as the tubulin's, these sources are no titration "
                    "of the protein."
                ),
            )


def _amounts(names: list[Name], constant: set[str]) -> list[tuple[Amount, Name]]:
    found = [(a, name) for name in names for a in name.amounts if a.text not in constant]
    return [pair for pair in found if pair[0].certain] or found


def _where(name: Name) -> str:
    return f"the {name.kind}'s name" + f" {quoted(name.text)}" * (name.kind == "folder")


def _day_and_chamber(trail: _Trail, options: ReadOptions) -> None:
    part = trail.part
    if "chamber" not in part.origins and (names := [n for n in trail.own if n.chamber]):
        part.label("chamber", " ".join(name.chamber for name in names), _where(names[-1]))
    if "day" in part.origins or options.day_column not in (None, "source"):
        return
    # The innermost is the most specific: an outer folder may bear the date of the analysis.
    if name := next((n for n in reversed(trail.shared + trail.own) if n.days), None):
        dates = [day for day in name.days if not day.lower().startswith("day")] or name.days
        if len(set(dates)) > 1:
            raise trail.refuse(
                f"{listed(map(quoted, dates))} could each be the day.",
                remedy("Keep one in the name, or use {}.", Setting("day_column", "none")),
            )
        part.label("named day", dates[0], _where(name))


def _proteins(trails: list[_Trail], options: ReadOptions) -> None:
    phrases = [trail.phrases() for trail in trails]
    seen = Counter(text for found in phrases for text in {text for text, _, _ in found})
    varying = {text for text, count in seen.items() if count < len(trails)}
    # Where every source has a word of its own after the concentration, those words name movies.
    movies = [{text for text, _, after in found if after and seen[text] == 1} for found in phrases]
    if all(movies) and len({trail.nanomolar for trail in trails}) > 1:
        phrases = [
            [p for p in found if p[0] not in own]
            for found, own in zip(phrases, movies, strict=True)
        ]
    chosen = [
        _choose(found, trail, varying, options)
        for trail, found in zip(trails, phrases, strict=True)
    ]
    names = [" ".join(found) for found in chosen]
    if options.day_column == "source":
        names = _sources_as_days(trails, names)
    if options.protein_column and options.protein_column.lower() == "none":
        names = [""] * len(names)
    # Beside "tub_Stu2_50nM", "tub_control" has only the words of every name, and is no protein.
    titrated = {name for trail, name in zip(trails, names, strict=True) if trail.nanomolar != 0}
    names = (
        [
            name if name in titrated or varying & set(own) else ""
            for name, own in zip(names, chosen, strict=True)
        ]
        if titrated
        else names
    )
    known = list(dict.fromkeys(filter(None, names)))
    controls = all(name or trail.nanomolar == 0 for trail, name in zip(trails, names, strict=True))
    for trail, name, own, found in zip(trails, names, chosen, phrases, strict=True):
        if "" not in trail.part.rows:
            continue
        if name:
            where = _where([*own.values()][-1])
        elif not (controls and known):
            name, where = _common_name(trail, [p for p in found if p[0] not in varying])
        elif len(known) == 1:
            name, where = known[0], "the other names"
        else:
            name, where = "control", "no name"
        trail.part.call(name)
        trail.part.facts.append(f"protein from {where}")


def _common_name(trail: _Trail, common: list[_Phrase]) -> tuple[str, str]:
    """Of the words in every name, the nearest above the concentration, or else below it."""
    found = [(text, name) for text, name, after in common[::-1] if not after]
    found += [(t, name) for name in trail.shared[::-1] for t in name.phrases(name.amounts) if t]
    found += [(text, name) for text, name, _ in common]
    return (found[0][0], _where(found[0][1])) if found else (UNNAMED, "no name")


def _choose(
    found: list[_Phrase], trail: _Trail, varying: set[str], options: ReadOptions
) -> dict[str, Name]:
    """The words beside the concentration, and any others that tell this source from the rest."""
    home = None if trail.anchor is None else trail.own[trail.anchor]
    if trail.part.placed and found:
        home = found[-1][1]
    near = [(text, name) for text, name, _ in found if name is home]
    if near and options.merge:
        found = [phrase for phrase in found if phrase[1] is home]
    return {text: name for text, name, _ in found if text in varying or (text, name) in near[:1]}


def _sources_as_days(trails: list[_Trail], names: list[str]) -> list[str]:
    """Label the sources unless dates do, and return the proteins' names without the labels."""
    days = [tuple(day for name in trail.own for day in name.days) for trail in trails]
    labels = [" ".join(name.repeat for name in trail.own if name.repeat) for trail in trails]
    if all(days) and (len(set(days)) > 1 or not all(labels)):
        return names
    if not all(labels):
        labels, names = _labels_from_words(trails, names)
    for trail, label in zip(trails, labels, strict=True):
        trail.part.label("day", label, "each source's name")
        trail.part.paired = False
    return names


def _labels_from_words(trails: list[_Trail], names: list[str]) -> tuple[list[str], list[str]]:
    """The word in which the names differ is the day, unless it leads up to the concentration."""
    words = [_words(" ".join(name.text for name in trail.own), trail.cut) for trail in trails]
    kept = set.intersection(*map(set, words))
    for trail in trails:
        if trail.anchor is not None:
            kept.update(_words(trail.own[trail.anchor].phrases(trail.cut)[0], [])[:1])
    labels = []
    for trail, found in zip(trails, words, strict=True):
        apart = [word for word in found if word not in kept]
        if len(apart) > 1 and "" in trail.part.rows:
            raise trail.refuse(
                f"{listed(map(quoted, apart))} could each be the day or the protein.",
                remedy("Write the day as a date, 'day 1' or 'rep 1', or add a column 'protein'."),
            )
        labels.append(" ".join(apart) or (trail.part.name if trail.part.placed else "unlabelled"))
    return labels, [" ".join(word for word in _words(name, []) if word in kept) for name in names]


def _words(text: str, cut: list[Amount]) -> list[str]:
    text = plain(text)
    for amount in cut:
        text = text.replace(amount.text, " ")
    return list(dict.fromkeys(filter(None, re.split("[ _]+", text))))
