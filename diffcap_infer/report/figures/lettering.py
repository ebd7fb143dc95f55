"""Text in figures: never read as mathtext or TeX, and only in glyphs that a font has."""

import re
from collections.abc import Iterable
from functools import cache, partial
from typing import Any

from matplotlib import font_manager

from diffcap_infer.report.names import escape, printable, short_names
from diffcap_infer.report.rounding import format_unit
from diffcap_infer.report.symbols import symbol

INK = "#000000"
LINE = 1.25 / 72
"""The height of a line of text in inches, for each point of its size."""
_BUNDLED = "DejaVu Sans"
"""It comes with Matplotlib. It is the widest of these, so what holds it holds them all."""
SANS_SERIF = ("Arial", "Liberation Sans", _BUNDLED)
"""Journals ask for Arial, and the second has its shapes."""
_FOR_OTHER_SCRIPTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Hiragino Sans",
    "Arial Unicode MS",
    "Droid Sans Fallback",
)
_SLACK = 1.05
"""Hinting and kerning make a text a little wider or narrower than the sum of its letters."""


def families(text: str = "") -> list[str]:
    """The fonts for this text. The generic one lets an SVG stay sans-serif on any system."""
    found = (_family(character) or _BUNDLED for character in f"a{text}")
    return [*dict.fromkeys(found), "sans-serif"]


def lettering(text: str, size: float = 9.0, color: str = INK) -> dict[str, Any]:
    """Matplotlib's text properties for showing this `drawable` text as it is."""
    return {
        "fontfamily": families(text.replace("\n", "")),
        "fontsize": size,
        "color": color,
        "parse_math": False,
        "usetex": False,
    }


def drawable(text: str) -> str:
    """The text with what no installed font has spelt out, as in \\u86cb."""
    return "".join(c if _family(c) else escape(c) for c in printable(text))


def text_width(text: str, size: float) -> float:
    """The width in inches of one line of `drawable` text."""
    return _SLACK * size / 72 * sum(map(_advance, text))


def wrapped(text: str, inches: float, size: float) -> list[str]:
    """The `drawable` text in lines of that width, broken inside a word only where it must be."""
    lines = [""]
    for word in re.findall(r"[^ -]*[ -]|[^ -]+", text):
        for piece in [word] if text_width(word, size) <= inches else word:
            if lines[-1] and text_width((lines[-1] + piece).rstrip(), size) > inches:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines]


def labels(names: Iterable[str], inches: float, size: float = 8.0) -> dict[str, str]:
    """Each name within that width. For the names of curves, ask `Looks.labels`."""
    return short_names(names, inches, drawable, partial(text_width, size=size))


def with_unit(name: str, unit: str) -> str:
    return f"{symbol(name)} ({format_unit(unit)})" if unit else symbol(name)


@cache
def _family(character: str) -> str | None:
    fonts = *SANS_SERIF, *_FOR_OTHER_SCRIPTS
    return next((family for family in fonts if ord(character) in _glyphs(family)), None)


@cache
def _advance(character: str) -> float:
    """The width of a character, in multiples of the font's size."""
    font = _font(_family(character) or _BUNDLED)
    font.set_size(100, 72)
    return float(font.load_char(ord(character)).linearHoriAdvance) / 2**16 / 100


@cache
def _glyphs(family: str) -> frozenset[int]:
    if all(font.name != family for font in font_manager.fontManager.ttflist):
        return frozenset()
    return frozenset(_font(family).get_charmap())


def _font(family: str) -> Any:
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return font_manager.get_font(path)
