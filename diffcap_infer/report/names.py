"""Users' text, made safe to show and to name files with."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

_LONGEST_STEM = 40


def printable(text: str) -> str:
    """The text with control and direction characters spelt out, as in \\x1b."""
    return text if text.isprintable() else "".join(map(_visible, text))


def escape(character: str) -> str:
    return character.encode("unicode_escape").decode("ascii")


def shorten(text: str, width: int, spell: Callable[[str], str] = printable) -> str:
    """Spelt within `width` columns. Drops the middle, since mutants' names differ at the ends."""
    label, kept = spell(text), min(len(text), width + 1)
    while _columns(label) > width and kept > 1:
        kept -= 1
        label = spell(text[: (kept + 1) // 2]) + "…" + spell(text[len(text) - kept // 2 :])
    return label


def short_names(
    names: Iterable[str], width: int, spell: Callable[[str], str] = printable
) -> dict[str, str]:
    """A short label for each name. Those that would look alike are numbered by position."""
    labels = {name: shorten(name, width, spell) for name in names}
    taken = list(labels.values())
    return {
        name: label if taken.count(label) == 1 else f"{shorten(name, width - 4, spell)} #{number}"
        for number, (name, label) in enumerate(labels.items(), start=1)
    }


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each name, lower-case ASCII letters, digits and hyphens that no other name gets."""
    stems: dict[str, str] = {}
    for name in names:
        spelt = "".join(map(_latin, unicodedata.normalize("NFKD", name))).lower()
        base = re.sub("[^a-z0-9]+", "-", spelt)[:_LONGEST_STEM].strip("-") or "protein"
        stem, number = base, 1
        while stem in stems.values():
            number += 1
            stem = f"{base}-{number}"
        stems[name] = stem
    return stems


def listing(items: Sequence[str], last: str = "and", most: int = 12) -> str:
    """As in "a, b and c"."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} others"]
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _columns(text: str) -> int:
    return len(text) + sum(
        unicodedata.east_asian_width(character) in ("W", "F") for character in text
    )


def _visible(character: str) -> str:
    if character.isprintable():
        return character
    return " " if unicodedata.category(character) == "Zs" else escape(character)


def _latin(character: str) -> str:
    """Greek letters by name, and no accents."""
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and "LETTER" in name:
        return f"-{name.split()[-1]}-"
    return "" if unicodedata.combining(character) else character
