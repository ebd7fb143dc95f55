"""Text in figures: never read as mathtext or TeX, and only in glyphs that a font has."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from matplotlib import font_manager

from diffcap_infer.report.names import escape, printable, short_names
from diffcap_infer.report.rounding import format_unit

FONT = "DejaVu Sans"
"""It comes with Matplotlib, so the fixed layouts fit everywhere."""
INK = "#1c2128"
_FALLBACKS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Hiragino Sans",
    "Arial Unicode MS",
    "Droid Sans Fallback",
)


def lettering(text: str, size: float = 9.0, color: str = INK) -> dict[str, Any]:
    """Matplotlib's text properties for showing this `drawable` text as it is."""
    families = dict.fromkeys(_family(character) or FONT for character in text)
    return {
        "fontfamily": [FONT, *(family for family in families if family != FONT), "sans-serif"],
        "fontsize": size,
        "color": color,
        "parse_math": False,
        "usetex": False,
    }


def drawable(text: str) -> str:
    """The text with what no installed font has spelt out, as in \\u86cb."""
    return "".join(c if _family(c) else escape(c) for c in printable(text))


def labels(names: Iterable[str], width: int) -> dict[str, str]:
    return short_names(names, width, drawable)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({format_unit(unit)})" if unit else name


@cache
def _family(character: str) -> str | None:
    if character.isascii() or ord(character) in _glyphs(FONT):
        return FONT
    return next((family for family in _FALLBACKS if ord(character) in _glyphs(family)), None)


@cache
def _glyphs(family: str) -> frozenset[int]:
    if all(font.name != family for font in font_manager.fontManager.ttflist):
        return frozenset()
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return frozenset(font_manager.get_font(path).get_charmap())
