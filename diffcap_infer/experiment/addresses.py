"""Addresses: the words by which a setting picks some of the curves.

An address names a protein, a level of a factor, or several of these between commas, in the words
of the curves' names: "WT", "75 mM KCl" or "WT, plus". So a curve's whole name is an address too.
"""

from collections.abc import Sequence
from typing import NamedTuple

from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.factors import level_words, name_and_unit
from diffcap_infer.messages import InputError, Setting, remedy, unknown_name


class Address(NamedTuple):
    text: str
    named: dict[str, int]
    """For each curve that it picks, by name, how many of that curve's words it gives."""

    @classmethod
    def among(cls, text: str, curves: Sequence[Curve], where: Setting) -> "Address":
        """The address, which is refused at the setting `where` if it picks no curve."""
        counts = {curve.protein: _words_given(text, curve) for curve in curves}
        if any(counts.values()):
            return cls(text, {name: count for name, count in counts.items() if count})
        known = dict.fromkeys(word for curve in curves for word in _words(curve))
        unknown = [part for part in _parts(text) if part not in map(_key, known)]
        if not any(curve.factors for curve in curves):
            raise unknown_name("protein", text, known, where)
        if unknown:
            raise unknown_name("protein or condition", text, known, where)
        raise InputError(
            f"no curve is all of {text!r} at once.",
            remedy("The curves are: {}.", "; ".join(counts)),
            code="unknown_name",
            field=where,
        )


def construct_of(curve: Curve) -> str:
    """The protein's own name, without any condition."""
    return curve.construct or curve.protein


def factor_named(name: str, curves: Sequence[Curve]) -> str | None:
    """The header of the factor that a user means by this header or bare name, such as "KCl"."""
    headers = list(dict.fromkeys(header for curve in curves for header in curve.factors))
    whole = [header for header in headers if _key(header).lower() == _key(name).lower()]
    bare = [header for header in headers if name_and_unit(header)[0].lower() == name.lower()]
    return next(iter(whole + bare), None)


def names_level(text: str, header: str, level: str) -> bool:
    """Whether the text is this level, as "75", "75.0", "75 mM" and "75 mM KCl" all are."""
    said = {_key(text), _key(level_words(header, text.strip()))}
    return _key(level_words(header, level)).lower() in {each.lower() for each in said}


def _words(curve: Curve) -> list[str]:
    return [construct_of(curve), *(level_words(*factor) for factor in curve.factors.items())]


def _words_given(text: str, curve: Curve) -> int:
    """How many of the curve's words the address gives, or zero if it gives any other."""
    if text == curve.protein:
        return len(_words(curve))
    if not curve.factors:
        return 0
    # A word may hold a comma itself, so each is sought whole.
    left, count = f",{','.join(_parts(text))},", 0
    for word in _words(curve):
        sought = f",{','.join(_parts(word))},"
        if sought in left:
            left, count = left.replace(sought, ",", 1), count + 1
    return count if left == "," else 0


def _parts(text: str) -> list[str]:
    return [_key(part) for part in text.split(",")]


def _key(word: str) -> str:
    """Spaces do not count, and neither does the way in which "micro" is typed."""
    return "".join(word.split()).replace("µ", "u").replace("μ", "u")
