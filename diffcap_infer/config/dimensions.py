"""The units that a parameter may be stated in, reduced to nM, s and µm."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple


class Unit(NamedTuple):
    """A size in nM, s and µm, and the power of each dimension."""

    size: float
    length: int = 0
    time: int = 0
    concentration: int = 0
    subunits: int = 0

    def measures(self, other: "Unit") -> bool:
        return self[1:] == other[1:]


# Only case tells nm from nM, so these symbols are matched exactly.
_SYMBOLS = {
    "nm": ("length", 1e-3),
    "um": ("length", 1.0),
    "mm": ("length", 1e3),
    "cm": ("length", 1e4),
    "m": ("length", 1e6),
    "pM": ("concentration", 1e-3),
    "nM": ("concentration", 1.0),
    "uM": ("concentration", 1e3),
    "mM": ("concentration", 1e6),
    "M": ("concentration", 1e9),
    "ms": ("time", 1e-3),
}
_WORDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), ("time", 1.0)),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), ("time", 60.0)),
    **dict.fromkeys(("micron", "microns"), ("length", 1.0)),
    **dict.fromkeys(
        ("subunit", "subunits", "dimer", "dimers", "monomer", "monomers"), ("subunits", 1.0)
    ),
}
_FACTOR = re.compile(r"([A-Za-z]+)(?:\^?([+-]?\d))?")


def plain(text: str) -> str:
    """`text` with typographic minus signs, superscripts and micro signs in ASCII."""
    marked = re.sub("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)
    table = str.maketrans({"−": "-", "–": "-", "μ": "u", "·": " ", "⋅": " "})
    return unicodedata.normalize("NFKC", marked).translate(table).strip()


def parse_unit(text: str) -> Unit | None:
    """Read "1/(uM s)", "µM⁻¹ s⁻¹", "per min", "nm2/s" and the like; None if it is no unit.

    Everything after the first slash divides, so "1/nM s" is "1/(nM s)".
    """
    text = re.sub(r"\bper\b", "/", plain(text).replace("**", "^").replace("Hz", "s^-1"))
    text = re.sub(r"\^[({]([+-]?\d)[)}]", r"^\1", text)
    above, _, below = text.partition("/")
    size, powers = 1.0, Counter[str]()
    for sign, part in ((1, above), (-1, below)):
        for word in re.findall(r"[^\s*/()]+", part):
            if word == "1" and sign == 1:
                continue
            factor = _FACTOR.fullmatch(word)
            known = factor and (_SYMBOLS.get(factor[1]) or _WORDS.get(factor[1].lower()))
            if not factor or not known:
                return None
            power = sign * int(factor[2] or 1)
            size *= known[1] ** power
            powers[known[0]] += power
    return Unit(size, **powers)
