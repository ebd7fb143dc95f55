"""The factors of all tables together: one spelling for each, and which of them divide curves."""

import re
from collections.abc import Iterator

import numpy as np

from diffcap_infer.experiment.factors import ABSENT, PRESENT, amount_of, name_and_unit
from diffcap_infer.experiment.units import to_standard, unit_named
from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.reading.cells.grid import listed, quoted
from diffcap_infer.reading.curves.days import day_of_rows
from diffcap_infer.reading.tables.parts import Part, Rows, factor_key, factors_of


def settle_factors(parts: list[Part], proteins: set[str], spellings: dict[str, str]) -> list[str]:
    """The headers of the factors that divide some protein's rows. Each part says what it gave.

    Rows under any other name than those of `proteins` are controls.
    """
    dividing = []
    for header in _in_one_spelling(parts):
        key = factor_key(header)
        holders = [part for part in parts if key in part.origins]
        _check_spellings(header, holders)
        by_protein: dict[str, dict[str, None]] = {}
        for _, name, rows in _titrations(holders, proteins):
            by_protein.setdefault(name, {}).update(dict.fromkeys(rows[key].tolist()))
        is_divided = any(len(levels) > 1 for levels in by_protein.values())
        if is_divided or any(part.is_our_own for part in holders):
            dividing.append(header)
        if is_divided:
            _check_days(header, holders, proteins, spellings)
        elif header not in dividing:
            _check_undivided(header, by_protein, parts)
        for part in holders:
            if levels := listed(map(quoted, _levels([part], key)), most=4):
                what = "a curve for each level of" if header in dividing else "one level of"
                part.facts.append(f"{what} {part.origins[key]} ({levels})")
    return dividing


def _titrations(parts: list[Part], proteins: set[str]) -> Iterator[tuple[Part, str, Rows]]:
    for part in parts:
        yield from ((part, *item) for item in part.rows.items() if item[0] in proteins)


def _levels(parts: list[Part], key: str) -> list[str]:
    every = (rows[key].tolist() for part in parts for rows in part.rows.values())
    return list(filter(None, dict.fromkeys(level for levels in every for level in levels)))


def _in_one_spelling(parts: list[Part]) -> list[str]:
    """Put "KCl_mM" and "[KCl] (M)" under the header that comes first, and in its unit."""
    headers: dict[str, str] = {}
    units: dict[str, str] = {}
    for part in parts:
        for own, key in factors_of(part.origins).items():
            name, unit = name_and_unit(own)
            header = headers.setdefault(name.casefold(), own)
            if header != own and factor_key(header) in part.origins:
                header = own
                headers[own] = own
            texts = {"": ""}
            for level in _levels([part], key):
                amount = amount_of(own, level)
                unit = units.setdefault(header, unit or amount.unit) if amount else unit
                texts[level] = _in_unit(level, own, header, unit)
            part.origins[factor_key(header)] = part.origins.pop(key)
            for rows in part.rows.values():
                written = rows.pop(key).tolist()
                rows[factor_key(header)] = np.array([texts[text] for text in written], object)
    return list(headers.values())


def _in_unit(level: str, own: str, header: str, unit: str) -> str:
    """A `level` that stood under the header `own`, as it is written under `header`."""
    amount = amount_of(own, level)
    if not (amount and amount.unit):
        return level
    value, molar = amount.value, [unit_named(u, "concentration") for u in (amount.unit, unit)]
    if molar[0] and molar[1]:
        value = to_standard(np.array([value]), molar[0])[0] / to_standard(np.ones(1), molar[1])[0]
    else:
        unit = amount.unit
    return f"{value:.12g}" if unit == name_and_unit(header)[1] else f"{value:.12g} {unit}"


def _check_spellings(header: str, parts: list[Part]) -> None:
    key, seen = factor_key(header), dict[object, str]()
    for level in _levels(parts, key):
        if (first := seen.setdefault(_meaning(header, level), level)) == level:
            continue
        part, rows = next(
            (part, rows) for part in parts for rows in part.rows.values() if level in rows[key]
        )
        raise InputError(
            f"{part.name}, row {rows['row'][rows[key] == level][0]}: {quoted(level)} and "
            f"{quoted(first)} look like one level of {part.origins[key]}, spelt in two ways.",
            remedy("Spell them alike, or if they do differ, name them more distinctly."),
            code="level_spelling",
        )


def _meaning(header: str, level: str) -> object:
    """What is left of a level without its case, spacing and choice of synonym."""
    if amount := amount_of(header, level):
        return amount.value or "-"
    word = re.sub(r"(?<=.)[ _-]?ends?$", "", level.casefold()).strip("()")
    if word in (*PRESENT, "plus"):
        return "+"
    if word in (*ABSENT, "minus"):
        return "-"
    return re.sub(r"[\s_]|(?<!\d)\.|(?<=\w)-(?=\w)", "", word)


def _check_days(
    header: str, parts: list[Part], proteins: set[str], spellings: dict[str, str]
) -> None:
    """Where no day has two levels, a difference between them may be one between days."""
    key = factor_key(header)
    pairs = {
        pair
        for _, _, rows in _titrations(parts, proteins)
        for pair in zip(day_of_rows(rows, spellings), rows[key].tolist(), strict=True)
    }
    days, levels = ({pair[side] for pair in pairs} for side in (0, 1))
    if "" in days or len(pairs) > len(days):
        return
    cause = f"{parts[0].origins[key]} changes only from one day to another"
    if len(days) == len(levels) and all(header in part.unasked for part in parts):
        raise InputError(
            f"{parts[0].name}: {cause}, and each level has a single day, so its effect cannot be "
            "told from the day's.",
            remedy(
                "Use {} to fit each level all the same, or {} to take them as days of one curve.",
                Setting("factor", header),
                Setting("factor", "none"),
            ),
            code="factor_confounded",
        )
    for part in parts:
        part.notice(
            "factor_confounded",
            f"{cause}, so a difference between its levels includes that between their days.",
            remedy("To tell them apart, measure the levels side by side on the same days."),
        )


def _check_undivided(
    header: str, by_protein: dict[str, dict[str, None]], parts: list[Part]
) -> None:
    """A factor that makes no curves may still differ between proteins, or be given only in part."""
    key = factor_key(header)
    holders = [part for part in parts if key in part.origins]
    levels = {name: next(iter(own)) for name, own in by_protein.items()}
    if len(set(levels.values())) > 1 and not holders[0].options.protein_column:
        shown = (f"{quoted(level)} for {quoted(name)}" for name, level in levels.items())
        holders[0].notice(
            "factor_confounded",
            f"{holders[0].origins[key]} changes with the protein ({listed(shown, most=4)}), so a "
            "difference between proteins includes that between conditions.",
        )
    for part in (part for part in parts if part.joins and key not in part.origins):
        for name in filter(levels.get, part.rows):
            part.notice(
                "groups_pooled",
                f"{quoted(header)} is not given, and these rows were pooled with those at "
                f"{quoted(levels[name])}.",
                remedy("If it was at another level, add that column here too."),
            )
