"""Factors, such as the salt or the filament's end, and the words for their levels.

A factor is known by its column's header, such as "KCl (mM)", and a level is text, such as "75".
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from diffcap_infer.experiment.units import find_units

PRESENT = ("+", "yes", "true", "with")
ABSENT = ("-", "−", "–", "no", "false", "without", "none")
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(.*)")
_UNIT = re.compile(r"(?<=.)[(\[]([^()\[\]]+)[)\]]$|[ _](°? ?C|%)$")
_CELSIUS = re.compile(r"(?i)(?:[°º]|deg(?:rees?)?)?[ _]?C(?:elsius)?")
_CONCENTRATION = re.compile(r"(?i)(?<![a-z])conc(?:entration)?(?![a-z])\.?| in *$")


class Amount(NamedTuple):
    """A level that is a number, such as 75 mM KCl."""

    value: float
    unit: str
    name: str


def name_and_unit(header: str) -> tuple[str, str]:
    """The factor's name and its unit, if any: "KCl" and "mM" from "[KCl] (mM)" or "KCl_mM"."""
    molar = [found for found in find_units(header, "concentration") if found.start]
    if molar and header[molar[-1].end - 1] == "M":
        # A row of units below the header may repeat the header's own.
        first = next(found for found in molar if found.unit == molar[-1].unit)
        name, unit = header[: first.start] + header[molar[-1].end :], first.unit
    elif written := _UNIT.search(header):
        name, unit = header[: written.start()], written[1] or written[2]
    else:
        name, unit = header, ""
    name = _CONCENTRATION.sub(" ", re.sub(r"[_()\[\]]", " ", name))
    return " ".join(name.split()).strip(" ,/") or header, _spelt(unit)


def _spelt(unit: str) -> str:
    return "°C" if _CELSIUS.fullmatch(unit) else re.sub("^[uμ]M$", "µM", unit)


def amount_of(header: str, level: str) -> Amount | None:
    """The level as a number, with its own unit or else the header's. None if it is a word."""
    number = _NUMBER.fullmatch(level)
    if not number:
        return None
    (name, unit), own = name_and_unit(header), _spelt(number[2])
    if own and not re.fullmatch("[pnµm]?M|°C|%", own):
        return None
    return Amount(float(number[1]), own or unit, name)


def level_words(header: str, level: str) -> str:
    """The level as it stands in a curve's name: "75 mM KCl", "pH 6.8", "plus" or "no EB1"."""
    name = name_and_unit(header)[0]
    if amount := amount_of(header, level):
        value = f"{amount.value:.12g}"
        if amount.unit == "°C":
            return f"{value} °C"
        if amount.unit.startswith("%"):
            return f"{value}{amount.unit} {name}"
        return f"{value} {amount.unit} {name}" if amount.unit else f"{name} {level}"
    if re.search(r"(?i)\b(?:ends?|polarity)$", name) and len(level) == 1:
        return f"{level} end"
    if level.lower() in PRESENT:
        return f"with {name}"
    if level.lower() in ABSENT:
        return f"no {name}"
    return level if len(level) > 1 else f"{name} {level}"


def condition_words(factors: Mapping[str, str]) -> str:
    """A level of each factor, as in "75 mM KCl, plus"."""
    return ", ".join(level_words(header, level) for header, level in factors.items())


def curve_name(construct: str, factors: Mapping[str, str]) -> str:
    """The name of one protein's curve in one condition, as in "MCAK, 75 mM KCl, plus"."""
    return f"{construct}, {condition_words(factors)}" if factors else construct
