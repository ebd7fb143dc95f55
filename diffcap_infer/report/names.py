"""Users' text, made safe to show and to name files with."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

_LONGEST_STEM = 40
_SEPARATORS = " ,;:_/-"
_PIECE = re.compile(f"[^{_SEPARATORS}]{{1,10}}[{_SEPARATORS}]?|.", re.DOTALL)
"""A name is shortened by whole words, or by ten characters of a longer word."""


def printable(text: str) -> str:
    """The text with control and direction characters spelt out, as in \\x1b."""
    return text if text.isprintable() else "".join(map(_visible, text))


def escape(character: str) -> str:
    return character.encode("unicode_escape").decode("ascii")


def _columns(text: str) -> int:
    return len(text) + sum(
        unicodedata.east_asian_width(character) in ("W", "F") for character in text
    )


def short_names(
    names: Iterable[str],
    width: float,
    spell: Callable[[str], str] = printable,
    measure: Callable[[str], float] = _columns,
) -> dict[str, str]:
    """A label for each name, no wider than `width`, that keeps the part in which names differ.

    Any that would still look alike are numbered by position, so pass all of a result's names.
    """
    names = list(dict.fromkeys(names))

    def shortened(name: str, suffix: str = "") -> str:
        label = spell(name) + suffix
        if measure(label) > width:
            for text in _ever_shorter(name, names):
                label = spell(text) + suffix
                if measure(label) <= width:
                    break
        return label

    labels = {name: shortened(name) for name in names}
    uses = Counter(labels.values())
    return {
        name: label if uses[label] == 1 else shortened(name, f" #{number}")
        for number, (name, label) in enumerate(labels.items(), start=1)
    }


def _ever_shorter(name: str, names: Sequence[str]) -> Iterator[str]:
    """The name with more and more of its pieces left out, the least telling first."""
    others = [other for other in names if other != name]
    forks = {_first_difference(name, other) for other in others}
    pieces = list(_PIECE.finditer(name))

    def worth(index: int) -> tuple[bool, int, int]:
        piece = pieces[index]
        parts_ways = any(piece.start() <= fork < piece.end() for fork in forks)
        word = piece[0].strip(_SEPARATORS)
        return parts_ways, -sum(word in other for other in others), -index

    kept = [piece[0] for piece in pieces]
    text = name
    for index in sorted(range(len(pieces)), key=worth)[:-1]:
        kept[index] = "…"
        text = re.sub(f"[{_SEPARATORS}]*…[…{_SEPARATORS}]*", "…", "".join(kept))
        yield text
    for length in range(len(text) - 1, 0, -1):
        yield f"{text[:length].rstrip('…')}…"


def _first_difference(name: str, other: str) -> int:
    """Where `name` parts from `other`, or its end if it is the start of that."""
    differing = (i for i, letter in enumerate(name) if letter != other[i : i + 1])
    return next(differing, len(name) - 1)


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """For each name, lower-case ASCII letters, digits and hyphens that no other name gets."""
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        spelt = "".join(map(_latin, unicodedata.normalize("NFKD", name))).lower()
        base = re.sub("[^a-z0-9]+", "-", spelt)[:_LONGEST_STEM].strip("-") or "protein"
        stem, number = base, 1
        while stem in taken:
            number += 1
            stem = f"{base}-{number}"
        stems[name] = stem
        taken.add(stem)
    return stems


def listing(items: Sequence[str], last: str = "and", most: int = 12) -> str:
    """As in "a, b and c". Items that hold commas themselves get semicolons."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} others"]
    comma = "; " if any(", " in item for item in items) else ", "
    return f"{comma.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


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
