"""The words for the monomer and for the usual factors, in headers and in names."""

import re
from typing import NamedTuple

from diffcap_infer.experiment.factors import name_and_unit
from diffcap_infer.experiment.units import unit_named

STATED = "factor: "
"""Before a header, this makes any column a factor."""
_MONOMER = (
    "(?:(?:free|soluble|total|monomeric|porcine|bovine|brain|GTP|ATP|Mg|G|αβ)[ _-])*"
    "(?P<monomer>tubulin|tub|actin|monomer)s?(?:[ _-](?:(?:hetero)?dimer|monomer)s?)?"
)
_NUCLEOTIDES = "[AG][TD]P|AMP[ -]?PNP|GMP[ -]?CPP|[AG]TP[ -]?(?:γ|g|gamma)[ -]?S|apo"
_SOLUTES = (
    "salt|KCl|NaCl|MgCl[2₂]|CaCl[2₂]|KOAc|KAc|(?:K|potassium)[ -]?(?:acetate|glutamate|chloride)"
    f"|taxol|paclitaxel|nocodazole|glycerol|PEG|methylcellulose|{_NUCLEOTIDES}"
)
_ENDS = "plus|minus|barbed|pointed"
_END_HEADER = "(?:(?:filament|microtubule|mt|actin) )?(?:ends?|polarity)"
_FACTOR_HEADER = re.compile(
    rf"(?i){_SOLUTES}|ionic strength|buffer|pH|temp(?:erature)?\.?|nucleotide(?: state)?|drug"
    r"|(?:binding )?partner|cofactor|(?:tubulin )?isotype|tubulin (?:type|source)"
    rf"|{_END_HEADER}"
)


def monomer_named(label: str) -> str:
    """ "tubulin", "actin" or "monomer" if the header is that and a unit, or else ""."""
    found = re.fullmatch(_MONOMER, name_and_unit(label)[0], re.IGNORECASE)
    return _monomer(found) if found else ""


def _monomer(found: re.Match[str]) -> str:
    word = found["monomer"].lower()
    return "tubulin" if word == "tub" else word


def is_usual_factor(label: str) -> bool:
    return _FACTOR_HEADER.fullmatch(name_and_unit(label)[0]) is not None


def is_end(label: str) -> bool:
    return re.fullmatch(_END_HEADER, name_and_unit(label)[0], re.IGNORECASE) is not None


class Mention(NamedTuple):
    """A condition as a name states it."""

    header: str
    """What a column of it would be headed, such as "KCl (mM)"."""
    level: str
    text: str
    """The words themselves, such as "75mM_KCl"."""

    @property
    def factor(self) -> str:
        """What is equal for all mentions of one factor."""
        return name_and_unit(self.header)[0].casefold()


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])", re.IGNORECASE)


# In "0_5mM" the number may be 0.5, so that is no mention.
_NUMBER = r"(?<![\d.,])(?<!(?<![^\W_])\d[_-])(?P<number>\d+(?:[.,p]\d+)?)"
_AMOUNT = rf"{_NUMBER}[ _-]?(?P<unit>[uµμm]?(?-i:M))"
_SUBSTANCE = f"(?P<substance>{_MONOMER}|{_SOLUTES})"
_AMOUNTS = (_words(f"{_AMOUNT}[ _-]?{_SUBSTANCE}"), _words(f"{_SUBSTANCE}[ _=-]?{_AMOUNT}"))
_LEVELS = {
    "temperature (°C)": _words(r"(?P<level>[1-4]\d(?:\.\d)?) ?(?:[°º] ?|deg)?(?-i:C)"),
    "pH": _words(r"(?-i:pH)[ _]?(?P<level>\d(?:[.,p]\d+)?)"),
    "end": _words(rf"(?P<level>{_ENDS})(?:[ _-]?ends?|(?=\s*(?:$|,)))"),
    "nucleotide": _words(
        rf"(?<![+−-])(?<!no[ _])(?<!without[ _])(?<!minus[ _])(?P<level>{_NUCLEOTIDES})"
    ),
}
_PARTNER = re.compile(r"(?<![^ _])(?P<sign>[+−-]) ?(?P<partner>[^\W\d_][^\W_]+)")


def mentions_in(name: str) -> list[Mention]:
    """The conditions in the name of a file, folder, sheet or column."""
    found = []
    for match in _amounts_in(name):
        substance = _monomer(match) if match["monomer"] else match["substance"]
        header = f"{substance} ({unit_named(match['unit'], 'concentration')})"
        found.append(Mention(header, _with_point(match["number"]), match[0]))
    for pattern in _AMOUNTS:
        name = pattern.sub(" ", name)
    for header, pattern in _LEVELS.items():
        for match in pattern.finditer(name):
            level = match["level"].lower() if header == "end" else _with_point(match["level"])
            found.append(Mention(header, level, match[0]))
        name = pattern.sub(" ", name)
    for match in _PARTNER.finditer(name):
        found.append(Mention(match["partner"], "+" if match["sign"] == "+" else "-", match[0]))
    return found


def _amounts_in(name: str) -> list[re.Match[str]]:
    """Amounts stand before their substances or after them, whichever explains more of the name.

    In "Stu2_1uM_tubulin_12uM" either could be the tubulin's, so neither is taken.
    """
    before, after = (list(pattern.finditer(name)) for pattern in _AMOUNTS)

    def unrivalled(
        matches: list[re.Match[str]], rivals: list[re.Match[str]]
    ) -> list[re.Match[str]]:
        if len(matches) > len(rivals):
            return matches
        return [
            m for m in matches if all(r.end() <= m.start() or m.end() <= r.start() for r in rivals)
        ]

    return unrivalled(before, after) + unrivalled(after, before)


def _with_point(number: str) -> str:
    return re.sub(r"(?<=\d)[,p](?=\d)", ".", number)
