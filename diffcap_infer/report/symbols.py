"""Code names as symbols and words: omega_off is ω with a subscript, and tip_dwell "tip dwell"."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from typing import Self

from markupsafe import Markup, escape

from diffcap_infer.analysis.results import Analysis
from diffcap_infer.messages import Setting, as_flag
from diffcap_infer.report.glossary import meanings
from diffcap_infer.report.names import printable

_GREEK = {"omega": "ω", "epsilon": "ε", "sigma": "σ", "tau": "τ"}
_WORDS = {
    "hill": "Hill coefficient",
    "capture_fraction": "share by diffusion",
    "day_speed": "SD of speed between days",
    "day_potency": "SD of potency between days",
    "day_baseline": "SD of baseline between days",
    "day_brightness": "SD of brightness between days",
    "day_aliquot": "SD between aliquots",
    "intensity_max": "maximal intensity",
    "intensity_sigma": "scatter of intensity between tips",
    "intensity_tau": "scatter of intensity between conditions",
    "v_max_slope": "change per µM of monomer",
    "intensity_background": "background intensity",
    "monomer_on": "monomer on-rate",
    "monomer_off": "monomer off-rate",
}
"""Where the code name with spaces would not do."""
_ALSO_WORDS = ("sigma", "tau", "hill")
"""These mean a quantity only where they stand alone. Tau is a protein too."""


class Symbols:
    """Rewrites sentences. It leaves alone the users' `names`, flags, and the names of files."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        alike = {printable(name) for name in names if _code().search(name)}
        kept = "|".join(map(re.escape, sorted(alike, key=len, reverse=True))) or "(?!)"
        self._pattern = re.compile(rf"(?P<name>{kept})(?!\w)|{_code().pattern}")

    @classmethod
    def of(cls, analysis: Analysis) -> Self:
        curves = [fit.curve for fit in analysis.proteins]
        return cls(name for curve in curves for name in (curve.protein, curve.construct))

    def plain(self, text: str) -> str:
        """For a terminal, a text file or a figure, where an underscore stands for a subscript."""
        return self._rewritten(text, str, _plain)

    def html(self, text: str) -> Markup:
        return Markup(self._rewritten(text, escape, _html))

    def _rewritten(
        self, text: str, literal: Callable[[str], str], symbol: Callable[[str], str]
    ) -> str:
        pieces, done = [], 0
        for match in self._pattern.finditer(text):
            if not match["name"]:
                pieces += [literal(text[done : match.start()]), symbol(match[0])]
                done = match.end()
        return "".join([*pieces, literal(text[done:])])


def symbol(name: str) -> str:
    """One quantity's name in plain text."""
    return Symbols().plain(name)


def glossed(name: str) -> str:
    """A symbol with its meaning, such as "ε, hopping to a neighbouring site", or else its words."""
    return f"{symbol(name)}, {meanings()[name]}" if _parts(name) else _words(name)


@cache
def _code() -> re.Pattern[str]:
    names = [n for n in meanings() if "_" in n or n in ("epsilon", "v0")]
    # These two options take a quantity's name as their value. Any other has it before a =.
    after_no_flag = "".join(f"(?<!{as_flag(Setting(option))} )" for option in ("share", "target"))
    before, after = r"""(?<![\w/\\.'"=-])""", r"(?![\w=]|\.\w|,\w)"
    in_prose = f"{before}{after_no_flag}(?:{'|'.join(names)}){after}"
    return re.compile(f"{in_prose}|^(?:{'|'.join(_ALSO_WORDS)})$")


def _parts(name: str) -> tuple[str, str] | None:
    """The letter and the subscript, of a name that has a symbol."""
    letter, *below = ("v_0" if name == "v0" else name).split("_")
    if name in _WORDS or (len(letter) > 1 and letter not in _GREEK):
        return None
    return _GREEK.get(letter, letter), ",".join(below)


def _words(name: str) -> str:
    return _WORDS.get(name, name.replace("_", " "))


def _plain(name: str) -> str:
    if parts := _parts(name):
        return name if name == "v0" else "_".join(filter(None, parts))
    return _words(name)


def _html(name: str) -> str:
    if parts := _parts(name):
        letter, below = parts
        return f"<var>{letter}</var><sub>{below}</sub>" if below else f"<var>{letter}</var>"
    return _words(name)
