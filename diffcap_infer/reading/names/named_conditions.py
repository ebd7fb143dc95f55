"""Conditions that the names of folders, files, sheets and columns give.

Those that vary become levels and are cut out of the names, which are then read as any others.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from diffcap_infer.experiment.factors import name_and_unit
from diffcap_infer.experiment.units import in_micromolar, to_standard, unit_named
from diffcap_infer.messages import InputError, remedy
from diffcap_infer.reading.cells.grid import listed, plain, quoted
from diffcap_infer.reading.headers.header_words import Role, parse_header
from diffcap_infer.reading.names.condition_words import Mention, mentions_in, monomer_named
from diffcap_infer.reading.names.dosed_series import amount_in, swap_to_monomer
from diffcap_infer.reading.names.name_words import parse_name
from diffcap_infer.reading.tables.parts import (
    TITRATED,
    Part,
    Rows,
    common_folders,
    factor_key,
    factors_of,
    stacked,
)

_EDGES = " _,;:-"


@dataclass
class _Source:
    """A table, and the conditions in the names that lead to it."""

    part: Part
    texts: list[str]
    """The sheet's, the folders' and the file's, as far as they are not common to all."""
    mentions: list[Mention] = field(default_factory=list)

    def amounts(self) -> tuple[float, ...]:
        """The concentrations that its names hold beside the conditions."""
        names = [parse_name(_without(text, self.mentions)) for text in self.texts]
        every = [amount for name in names for amount in name.amounts]
        found = tuple(a.nanomolar for a in [a for a in every if a.certain] or every)
        return found or tuple(0.0 for name in names if name.control)[:1]


def apply_conditions(parts: list[Part]) -> None:
    for part in parts:
        if part.named_by == "headers" and len(part.rows) > 1:
            _from_headers(part)
    depth = len(common_folders(parts))
    sources = [_source(part, depth) for part in parts]
    _as_monomer_series(sources)
    _leave_titrated_amounts([source for source in sources if not source.part.placed])
    varying = _varying([source.mentions for source in sources])
    for source in sources:
        _from_names(source, varying, depth)
    _constant_monomer(sources)


def _source(part: Part, depth: int) -> _Source:
    texts = [part.sheet]
    if part.path:
        texts += [*part.path.parent.parts[depth:], part.path.stem]
    searched = texts[:-1] if _keeps_file_name(part) else texts
    found = (mention for text in searched for mention in mentions_in(plain(text)))
    return _Source(part, texts, [mention for mention in found if _is_wanted(mention, part)])


def _keeps_file_name(part: Part) -> bool:
    """A whole table that stands alone and names no protein is called by its file's whole name."""
    return bool(part.path) and not part.joins and ("" in part.rows or part.named_by == "source")


def _leave_titrated_amounts(unplaced: list[_Source]) -> None:
    """Unless the names titrate a protein too, an amount of salt or monomer is the concentration."""
    amounts = {source.amounts() for source in unplaced if any(map(_is_amount, source.mentions))}
    others = {source.amounts() for source in unplaced}
    if all(amounts) and len(others) > 1:
        return
    varying = _varying([source.mentions for source in unplaced])
    for source in unplaced:
        for mention in filter(_is_amount, source.mentions):
            if mention.factor in varying and monomer_named(mention.header):
                source.part.fill(TITRATED, monomer_named(mention.header))
        source.mentions = [mention for mention in source.mentions if not _is_amount(mention)]


def _is_wanted(mention: Mention, part: Part) -> bool:
    """What a table says itself outranks a name, and so do the options."""
    if monomer_named(mention.header):
        return not (part.monomer or part.titrated_monomer or part.options.monomer_column)
    return not (part.options.pools or _has_column(part, mention.factor))


def _has_column(part: Part, factor: str) -> bool:
    return any(name_and_unit(header)[0].casefold() == factor for header in factors_of(part.origins))


def _is_amount(mention: Mention) -> bool:
    return mention.header.endswith("M)")


def _levels(every: list[list[Mention]], like: Mention) -> set[tuple[str, str]]:
    return {(m.header.lower(), m.level) for own in every for m in own if m.factor == like.factor}


def _varying(every: list[list[Mention]]) -> dict[str, str]:
    """The header of each factor, or of the monomer, that these names give at several levels."""
    kinds = {mention.factor: mention for own in every for mention in own}
    return {factor: m.header for factor, m in kinds.items() if len(_levels(every, m)) > 1}


def _without(text: str, mentions: list[Mention]) -> str:
    rest = plain(text)
    for mention in mentions:
        words = rf"(?:(?<![^\W_])(?:at|in|with)[ _])?(?<![^\W_]){re.escape(mention.text)}"
        rest = re.sub(rf"[{_EDGES}]*{words}(?![^\W_])", "", rest, count=1)
    return text if rest == plain(text) else re.sub(r"\s*[(\[]\s*[)\]]", "", rest).strip(_EDGES)


def _label(
    part: Part, rows: Rows, mentions: list[Mention], varying: dict[str, str], where: str
) -> None:
    """Give these rows the level of each varying factor, or "" where their names have none."""
    for factor, header in varying.items():
        own = [mention for mention in mentions if mention.factor == factor]
        if len({(mention.header, mention.level) for mention in own}) > 1:
            raise InputError(
                f"{part.name}: {listed(quoted(m.text) for m in own)} could each be its condition.",
                remedy("Keep one in the names."),
                code="unclear_name",
            )
        header = own[0].header if own else header
        if monomer_named(header):
            if own:
                _give_monomer(part, rows, own[0], where)
        elif own or not _has_column(part, factor):
            rows[factor_key(header)] = np.full(
                len(rows["row"]), own[0].level if own else "", object
            )


def _give_monomer(part: Part, rows: Rows, mention: Mention, where: str) -> None:
    unit = unit_named(mention.header.split()[-1], "concentration") or ""
    rows["monomer"] = in_micromolar(
        to_standard(np.full(len(rows["row"]), float(mention.level)), unit)
    )
    part.monomer = monomer_named(mention.header)
    if (fact := f"monomer from {quoted(mention.text)} in {where}") not in part.facts:
        part.facts.append(fact)


def _note_origins(part: Part, where: str) -> None:
    for rows in part.rows.values():
        for header, key in factors_of(rows).items():
            part.origins.setdefault(key, f"{quoted(header)} in {where}")
    for rows in part.rows.values():
        for key in factors_of(part.origins).values():
            rows.setdefault(key, np.full(len(rows["row"]), "", object))


def _from_names(source: _Source, varying: dict[str, str], depth: int) -> None:
    part, cut = source.part, [m for m in source.mentions if m.factor in varying]
    if not (cut or part.joins):
        return
    for rows in part.rows.values():
        _label(part, rows, cut, varying, "the name")
    _note_origins(part, "the name")
    part.sheet = _without(part.sheet, cut)
    if part.path and cut:
        names = part.path.parent.parts
        below = [_without(name, cut) for name in names[depth:]]
        stem = part.path.stem if _keeps_file_name(part) else _without(part.path.stem, cut)
        # A name that held nothing else leaves one that names no protein.
        part.path = Path(*names[:depth], *below, f"{stem or 'data'}{part.path.suffix or '.csv'}")
    part.joins |= any(monomer_named(mention.header) for mention in cut)


def _constant_monomer(sources: list[_Source]) -> None:
    """One amount of the monomer in the names is taken too, if that gives every table its own."""
    lacking = [source for source in sources if not source.part.monomer]
    named = [[m for m in source.mentions if monomer_named(m.header)] for source in lacking]
    for source, own in zip(lacking, named, strict=True) if all(named) else ():
        for rows in source.part.rows.values():
            _give_monomer(source.part, rows, own[0], "the name")


def _from_headers(part: Part) -> None:
    """Columns such as "WT, 75 mM KCl" and "WT, 150 mM KCl" are of one protein."""
    found = {name: [m for m in mentions_in(name) if _is_wanted(m, part)] for name in part.rows}
    varying = _varying(list(found.values()))
    rests = {
        name: _without(name, [m for m in found[name] if m.factor in varying]) for name in found
    }
    amounts = {name: amount_in(rest) for name, rest in rests.items()}
    is_series = _may_swap(part) and None not in amounts.values() and len(set(amounts.values())) > 1
    if not (varying or is_series):
        return
    if is_series:
        swap_to_monomer(part)
        part.facts.append("the protein's concentration from the headers")
    pieces: dict[str, list[Rows]] = {}
    for name, rows in part.rows.items():
        _label(part, rows, found[name], varying, "the headers")
        rest = rests[name]
        if is_series and (amount := amounts[name]):
            rows["concentration"][:], rest = amount
        pieces.setdefault(parse_header(rest, Role.VELOCITY).name, []).append(rows)
    if is_series and len(pieces) > 1 and "" in pieces:
        pieces["control"] = pieces.pop("")
    part.rows = {name: stacked(own) for name, own in pieces.items()}
    _note_origins(part, "the headers")


def _may_swap(part: Part) -> bool:
    return bool(part.titrated_monomer) and part.options.monomer_column is None


def _as_monomer_series(sources: list[_Source]) -> None:
    """Series of the monomer that are named for several amounts of a protein make one curve."""
    series = [source for source in sources if _may_swap(source.part)]
    amounts = [source.amounts() for source in series]
    if all(len(own) == 1 for own in amounts) and len(set(amounts)) > 1:
        for source in series:
            swap_to_monomer(source.part)
            source.part.placed, source.part.joins = False, True
