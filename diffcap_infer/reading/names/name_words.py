"""What the name of one file, folder, sheet or column says."""

import re
from dataclasses import dataclass, field

import numpy as np

from diffcap_infer.experiment.units import find_units, to_standard
from diffcap_infer.reading.cells.cell_text import CONTROL
from diffcap_infer.reading.cells.grid import plain
from diffcap_infer.reading.names.condition_words import mentions_in
from diffcap_infer.reading.values.dates import DATE, readings


def _word(choices: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W_])(?:{choices})(?![^\W_])", re.IGNORECASE)


REPEAT = "rep(?:licate|eat)?|exp(?:eriment|t)?|run|trial"
CHAMBER = "(?:flow[-_]?|flow\\s)(?:chamber|cell)|chamber|movie|video"
NUMBERED_NAME = re.compile(r"(.+?)[ _.-]\(?\d+\)?")
_NUMBERED = r"[ _#-]?\d{1,4}"
_UNIT = r"[pnuµμm]m(?![a-z])"
# Microscopes add the time of day, which must not be the start of a concentration or of a date.
_TIME = rf"[T _-](?:[01]\d|2[0-3])(?:[-_.h]?[0-5]\d){{1,2}}(?![\d.,p _-]*{_UNIT}|[-_.]\d\d)"
_DAY = _word(rf"(?P<day>(?:{DATE})(?![ _]?{_UNIT})|day{_NUMBERED})(?:{_TIME})?")
_CHAMBER = _word(rf"(?:{CHAMBER}|cell|coverslip|well){_NUMBERED}")
_REPEAT = _word(rf"(?:{REPEAT}){_NUMBERED}")
_CONTROL = _word(CONTROL.pattern)
_FILLER = _word(
    "(?:data|raw|results?|values|export|tracks?|statistics|measurements?|analysis|titration"
    "|(?:growth[ _-]?)?(?:rates?|speeds?|velocit(?:y|ies))|kymo(?:graph)?s?|sheet|table"
    "|tabelle|feuil|hoja|foglio|blad|planilha"
    f"|file|video|stack|image|reslice|fov|field|pos|roi|conc(?:entration)?)(?:{_NUMBERED})?"
    "(?:[ _](?:of|from|for|in))?"
)
_NUMBER = re.compile(r"(?:\d+(?:[.,p]\d+)?|(?<![^\W_])\.\d+)(?=[ _-]?$)")
_GAP = "\0"
"""Stands where the concentration was cut out, as "\\1" does for any other word."""
_EDGES = " _.,;=-"


@dataclass(frozen=True)
class Amount:
    text: str
    nanomolar: float
    certain: bool
    """False for "488nm" and "5um", which may be lengths."""
    doubt: str = ""
    """Another way to read the number, if there is one."""


@dataclass
class Name:
    text: str
    kind: str
    """File, folder or sheet."""
    amounts: list[Amount] = field(default_factory=list)
    days: list[str] = field(default_factory=list)
    chamber: str = ""
    repeat: str = ""
    rest: str = ""
    """The text without its day, chamber and repeat."""

    @property
    def control(self) -> Amount | None:
        """A word such as "buffer", which is a concentration of zero if no name has another."""
        found = _CONTROL.search(self.rest)
        return Amount(found[0], 0.0, True) if found else None

    @property
    def says_something(self) -> bool:
        return bool(self.amounts or self.days or self.chamber or self.control)

    @property
    def places_a_sheet(self) -> bool:
        """Whether it tells how a sheet differs from the others of one experiment."""
        return self.says_something or bool(mentions_in(plain(self.text)))

    def phrases(self, cut: list[Amount]) -> tuple[str, str]:
        """What may name a protein: before the first of the amounts `cut`, and after it."""
        # The minus of "-ATP" is no separator.
        text = re.sub(r"(?<![^ _])-(?=[^\W\d_])", "−", self.rest)
        for amount in cut:
            text = re.sub(rf"(?<!\d){re.escape(amount.text)}", _GAP, text, count=1)
        before, _, after = (_tidy(_FILLER.sub("\1", part)) for part in text.partition(_GAP))
        # What only counts the files, as in "WT_5nM_2", "WT_5nM_b" or "5nM/003", is no name.
        counter = r"\(?\d+\)?" + "|[a-zA-Z]" * bool(before)
        return re.sub(r"^\d+$|^0\d+[ _-]", "", before), re.sub(f"^(?:{counter})$", "", after)


def parse_name(text: str, kind: str = "") -> Name:
    name = Name(text, kind)

    def day(match: re.Match[str]) -> str:
        if match["day"].lower().startswith("day") or readings(match["day"]):
            name.days.append(match["day"])
            return "\1"
        return match[0]

    rest = _DAY.sub(day, plain(text))
    name.chamber, name.repeat = (" ".join(p.findall(rest)) for p in (_CHAMBER, _REPEAT))
    name.rest = _REPEAT.sub("\1", _CHAMBER.sub("\1", rest))
    for found in find_units(name.rest, "concentration"):
        number = _NUMBER.search(name.rest[: found.start])
        if number and found.unit != "M":
            spelt = name.rest[number.start() : found.end]
            value = np.array([float(re.sub("[,p]", ".", number[0]))])
            certain = spelt.endswith("M") or "mol" in spelt.lower()
            doubt = _doubt(name.rest[: number.start()], number[0])
            name.amounts.append(Amount(spelt, to_standard(value, found.unit)[0], certain, doubt))
    return name


def _doubt(before: str, number: str) -> str:
    if whole := re.search(r"(?<![^\W_])([1-9]\d*|0)[_.,-]$", before):
        return f"{whole[1]}.{number}"
    if power := re.search(r"(?<![^\W_])\d[\d.]*e[-+]?$", before):
        return power[0] + number
    # In "Stu25nM", the 2 may be the protein's.
    if len(number) > 1 and re.search(r"(?i)[^\W_]$(?<!wt)(?<!conc)", before):
        return number[1:].lstrip(".,p")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", number):
        return number.replace(",", "")
    return f"0.{number[1:]}" if re.fullmatch(r"0\d+", number) and int(number) else ""


def _tidy(text: str) -> str:
    text = re.sub(r"[(\[][\0\1 ]*(?:[)\]]|$)|^[\0\1 ]*[)\]]", "\1", text)
    return " ".join(
        filter(None, (part.strip(_EDGES) for part in re.split("[\0\1]", text)))
    ).replace("−", "-")
