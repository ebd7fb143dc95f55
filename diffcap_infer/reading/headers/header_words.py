"""What one column's label says: the quantity, its unit, and whose it is."""

import re
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache

from diffcap_infer.experiment.readouts import READOUTS
from diffcap_infer.experiment.units import UNITS, Found, find_units, unit_named
from diffcap_infer.reading.cells.grid import plain
from diffcap_infer.reading.names.condition_words import STATED
from diffcap_infer.reading.names.name_words import CHAMBER, REPEAT


class Role(Enum):
    CONCENTRATION = "concentration"
    VELOCITY = "velocity"
    SD = "SD"
    SEM = "SEM"
    ERROR = "error"
    N = "n"
    PROTEIN = "protein"
    SITES = "sites"
    LENGTH = "length"
    TIME = "time"
    CONCENTRATION_UNIT = "concentration unit"
    VELOCITY_UNIT = "velocity unit"
    DAY = "day"
    REPEAT = "repeat"
    CHAMBER = "chamber"
    PAIRED = "paired"
    SHARED = "shared control"
    MONOMER = "monomer"
    FACTOR = "factor"
    ID = "id"
    READOUT = "readout"
    """One of `READOUTS`, such as the tips' intensity."""
    READOUT_ERROR = "readout error"
    UNKNOWN = "unknown"
    """Nothing in the label says; it may be a protein's name."""
    OTHER = "other"
    """Known to be of no use: an index, a note, a confidence limit."""


ERRORS = (Role.SD, Role.SEM, Role.ERROR)
LABELS = (Role.DAY, Role.REPEAT, Role.CHAMBER, Role.PAIRED, Role.SHARED, Role.ID)


@dataclass(frozen=True)
class Header:
    label: str
    role: Role
    unit: str | None = None
    name: str = ""
    """What is left of the label without the quantity and the unit: often a protein."""
    foreign: str = ""
    """A unit or a scale that is stated but cannot be converted."""
    kind: frozenset[str] = frozenset()
    """Words such as "growth" that tell one velocity from another."""
    error: Role | None = None
    """What follows the ± in this column's cells, or the kind of a readout's error."""
    mean: bool = False
    replicate: bool = False
    titled: bool = False
    """Whether `name` is certainly a protein's."""
    concentration: str = ""
    """Of a column of velocities that is headed by their concentration, such as "5 nM"."""
    speed: bool = False
    """Whether the label has a word for velocity itself, and not only "mean" or "growth"."""
    readout: str = ""
    """Which of `READOUTS` it is, or is the error of."""


def _words(choices: str) -> re.Pattern[str]:
    """Whole words in any case. An underscore separates words, and a space stands for any gap."""
    return re.compile(rf"(?<![^\W_])(?:{choices.replace(' ', '[ _.-]*')})(?![^\W_])", re.I)


_CONCENTRATION = _words(r"[ck]on[cz]entra[a-zó]+|conc?n?\.?|konz\.?|dose")
_VELOCITY = _words(r"velocit(?:y|ies)|vel\.?|speeds?|rates?|v(?=\d*(?:$|[\s_(\[]))|v[gs]")
_KIND = _words(
    "growth|growing|elongation|extension|(?:dis)?assembly|shrink(?:age|ing)?|shortening"
    r"|(?:de)?polymeri[sz]ation|(?:de)?poly?m?|v[gs]"
)
_MEAN = _words(r"means?|averages?|avg\.?|ave\.?")
_REPLICATE = _words(rf"(?:{REPEAT}|measurement|filament|mt) #?\d+|y\d\d?|#\d+")
_FILLER = _words("of|the|in|values?|microtubules?|mts?|filaments?")
_SEM = _words(r"s\.?e\.?m\.?|s\.?e\.?|(?:standard|std?) err(?:or)?s?(?: of (?:the )?mean)?")
_SD = _words(r"(?:standard|std?) dev(?:iation)?s?(?:\.[sp])?|s\.?d\.?|std\.?|σ|stabw")
_ERROR = _words(r"err(?:or)?s?(?: bars?)?|uncertainty|sigma|yerr|dy")
_PLUS_MINUS = re.compile(r"±|\+/?[-−]")
COUNTED = "filaments|microtubules|mts|events|measurements|replicates|tracks|comets|cells"
_N = _words(
    rf"n(?: (?:obs|samples|{COUNTED}))?|counts?|sample size|anzahl"
    rf"|(?:number|num|no|#) (?:of )?(?:{COUNTED})"
)
_OTHER_STATISTIC = _words(
    r"(?:\d\d)?ci(?:\d\d)?|confidence|cv|rsd|var|variance|iqr|range|median|quartile|percentile"
    "|max(?:imum)?|minimum|^min|lower|upper|fit(?:ted)?|predicted|residuals?|normali[sz]ed|relative"
)
_IMAGE = (
    "intensit(?:y|ies)|quality|snr|contrast|amplitude|brightness|fluorescence|area|angle"
    "|(?:gr[ae]y|pixel) (?:values?|levels?|scale)|(?:raw)?intden|integrated density"
)
IMAGE_MEASURE = _words(_IMAGE)
_OTHER_QUANTITY = _words(
    "catastrophes?|rescues?|frequency|freq|nucleation|frames?|flow|lifetime|temp|temperature|ph"
    "|time(?:stamp)?|duration|(?<!full.)length|distance|displacement|position|date|notes?"
    "|comments?|remarks?|index|id|file(?:name)?|experimenter|operator|user|analyst|chamber"
    f"|coverslip|slide|kymograph|roi|{_IMAGE}"
)
_READOUTS = {name: _words(readout.spellings) for name, readout in READOUTS.items()}
_BESIDE_READOUT = _words(
    r"(?:background|bg)(?! (?:sub|corr))|ratio|(?:\d\d)?ci(?:\d\d)?|cv|var|variance|iqr|lower|upper"
    "|fit(?:ted)?|predicted|residuals?"
)
_ANY_UNIT = re.compile(r"\([^()]*\)\s*$|\[[^\[\]]*\]\s*$|(?<![^\W_])a[._]?u\.?(?![^\W_])", re.I)
_NUMBERED = r"(?: (?:id|number|num|no|nr|name|label|index|#)\.?)?"
_WHOLE_LABELS = (
    (Role.CONCENTRATION_UNIT, _words("(?:concentration|conc) units?")),
    (Role.VELOCITY_UNIT, _words("(?:velocity|speed|rate) units?")),
    (Role.PROTEIN, _words("(?:protein|construct|variant|genotype)s?(?: name| id)?")),
    (Role.SITES, _words("(?:n |number of |lattice )?sites")),
    (Role.OTHER, _words(r"no\.?|nr\.?|#|number|row|batch|image|field|fov")),
    (
        Role.DAY,
        _words(
            "(?:(?:exp(?:eriment(?:al)?|t)?|imaging|acquisition|recording|measurement|assay) )?"
            rf"(?:days?|dates?|datum|session)(?: of \w+| time| \([dmy/.-]+\))?{_NUMBERED}"
        ),
    ),
    (Role.REPEAT, _words(rf"(?:(?:bio(?:logical)?|independent) )?(?:{REPEAT})\.?{_NUMBERED}")),
    (Role.CHAMBER, _words(f"(?:{CHAMBER}){_NUMBERED}")),
    (Role.PAIRED, _words("paired")),
    (Role.SHARED, _words("shared control")),
    (Role.FACTOR, re.compile(f"(?i){STATED}.+")),
    (
        Role.ID,
        _words(
            "t?id|(?:filament|microtubule|mt|track|trajectory|particle|(?:growth )?event)"
            + _NUMBERED
        ),
    ),
)
_MEASURED_LABELS = (
    (Role.LENGTH, _words("(?:mean )?(?:(?:filament|microtubule|mt|lattice|actin) )?length|l")),
    (Role.TIME, _words("(?:elapsed |incubation )?time(?: (?:since|after) (?:mixing|addition))?|t")),
)
_SCALE = re.compile(
    r"(?<![a-z])(?:log(?:10|2)?|ln)(?![a-z])|10\s?(?:\^|\*\*|[⁻⁰¹²³⁴-⁹])\S*|(?<!\w)1e[-+]?\d+"
    r"|(?<![a-z])[x×*]\s?10+|(?<!\w)10+\s?[x×]|[(\[]\s?10[-−]\d+|[(\[]\s?10+(?=\s?[a-zµμ])|^1/"
    r"|(?:/|(?<![a-z])per)[\s_]?(?:protofilament|pf)(?![a-z])"
    r"|(?-i:^-?[lL]og(?:10|2)?(?=[A-Z])|^p(?:Ca|Mg|ATP|[IE]C50)(?![a-z]))",
    re.I,
)
# Brackets that hold a length, a time, an angle or a pixel value.
_OTHER_UNIT = re.compile(
    r"[(\[] ?([nuµμm]m|microns?|m?s|sec|min|h|deg(?:rees?)?|°|rad|val|ABU|ADU|frames?) ?[)\]]$"
)
_FOREIGN = re.compile(
    r"(?<![^\W_])(?:[a-zµμå1]{1,8}\s?(?:/|[ _]per[ _])\s?(?:[mµμud]?l|m?s|sec|min|h|hr|hour|frame)"
    r"|(?:s|min)\^?[-−⁻][1¹]|a\.?u\.?|px|pixels?|hz|(?-i:fM))(?![a-z])|%",
    re.I,
)
_AMOUNT = re.compile(r"(?<![\w.,])\d[\d.,]*\s?$")
_EDGES = " _,;:=|/·"


def _cut(text: str, found: Found) -> str:
    return f"{text[: found.start]} {text[found.end :]}"


def _tidy(text: str) -> str:
    text = re.sub(r"[(\[][\s_,;.]*[)\]]", " ", text)
    text = re.sub(r"(?:^|\s)[-–.](?=\s|$)", " ", text)
    text = " ".join(text.split()).strip(_EDGES)
    enclosed = re.fullmatch(r"[(\[]([^()\[\]]*)[)\]]", text)
    return enclosed[1].strip(_EDGES) if enclosed else text


def without_velocity_unit(label: str) -> str:
    found = next(find_units(label, "velocity"), None)
    return _tidy(_cut(label, found)) if found else label


@lru_cache(maxsize=32_768)
def is_unit(text: str) -> bool:
    return len(text) < 60 and any(unit_named(text, quantity) for quantity in UNITS)


@lru_cache(maxsize=32_768)
def parse_header(label: str, role: Role | None = None) -> Header:
    """Read a label; `role` is given where the user or the format has already settled it."""
    label = plain(label)
    # Nothing that long is a label, and the patterns should not be run over a page of prose.
    text = label[:200]
    # growthRate and ConcentrationNM are two words each.
    text = re.sub(r"(?<=[a-z]{4})(?=Rate|Velocity|Speed|Conc|SD|SEM|[NU]M)", " ", text)
    if role is None:
        for known, pattern in _WHOLE_LABELS:
            if pattern.fullmatch(text):
                return Header(label, known)
        for known, pattern in _MEASURED_LABELS:
            for found in find_units(text, known.value):
                if pattern.fullmatch(_tidy(_cut(text, found)).removesuffix(" in")):
                    return Header(label, known, found.unit)
        for name, pattern in _READOUTS.items():
            if pattern.search(text) and not any(find_units(text, "velocity")):
                return _readout(label, pattern.sub(" ", text), name)
    if role in (Role.PROTEIN, Role.FACTOR, *LABELS):
        return Header(label, role)
    if role is Role.MONOMER:
        return replace(parse_header(label, Role.CONCENTRATION), role=role)
    if role in (None, Role.CONCENTRATION) and (header := _concentration(label, text, role)):
        return header
    return _measurement(label, text, role)


def as_readout(header: Header, name: str) -> Header:
    """The header of a column that the user has named as this readout."""
    if header.role is Role.READOUT and header.readout == name:
        return header
    return Header(header.label, Role.READOUT, readout=name)


def _readout(label: str, rest: str, name: str) -> Header:
    """A readout or its error, from the `rest` of a label that names it."""
    if _BESIDE_READOUT.search(rest) or re.fullmatch(r"(?i)[\W_]*n[\W_]*", rest):
        return Header(label, Role.OTHER)
    kinds = ((Role.SEM, _SEM), (Role.SD, _SD), (Role.ERROR, _ERROR))
    error = next((kind for kind, pattern in kinds if pattern.search(rest)), None)
    # Under "mean ± SD" a cell holds both.
    both = _PLUS_MINUS.search(rest) or _MEAN.search(rest)
    rest = _ANY_UNIT.sub(" ", rest)
    for pattern in (_SEM, _SD, _ERROR, _PLUS_MINUS, _MEAN, _REPLICATE, _FILLER):
        rest = pattern.sub(" ", rest)
    role = Role.READOUT_ERROR if error and not both else Role.READOUT
    return Header(label, role, name=_tidy(rest), error=error, readout=name)


def is_logarithm(header: Header) -> bool:
    return bool(re.match(r"-?(?i:log|ln)|p[A-Z]", header.foreign))


def is_time(label: str) -> bool:
    return bool(re.match(r"(?i)(?:time|days?)\b", label)) or any(
        found.end - found.start > 1 or label[found.start - 1 : found.start] in ("(", "[")
        for found in find_units(label, "time")
    )


def _foreign(text: str) -> str:
    match = _SCALE.search(text) or _FOREIGN.search(text)
    return match[0].strip("([ ") if match else ""


def _concentration(label: str, text: str, role: Role | None) -> Header | None:
    if role is None and any(find_units(text, "velocity")):
        # "10 nM (µm/min)" heads the velocities at that concentration.
        bare = without_velocity_unit(text)
        if not (whole := parse_header(bare).concentration):
            return None
        return replace(_measurement(label, text.replace(whole, " ", 1), None), concentration=whole)
    bracketed = re.match(r"(?:log\w*\s?)?\[([^\]]+)\]", text, re.I)
    named = bool(role or _CONCENTRATION.search(text) or (bracketed and not is_unit(bracketed[1])))
    named |= bool(re.match(r"c(?:$|[ _(\[])", text, re.I)) and any(
        find_units(text, "concentration")
    )
    units = []
    for found in find_units(text, "concentration"):
        spelt = text[found.start : found.end]
        molar = spelt.endswith("M") or "mol" in spelt.lower()
        # "at 10 µM tubulin" is a condition of the experiment, and not this column's unit.
        if amount := _AMOUNT.search(text[: found.start]):
            whole = text[amount.start() : found.end]
            if not named and molar and not text[: amount.start()].endswith("-"):
                rest = text.replace(whole, " ", 1)
                return replace(_measurement(label, rest, None), concentration=whole)
            if text[: amount.start()].rstrip().endswith((" at", "+", "with", ",", "(")):
                continue
        # Without a word for concentration, only the capital M tells nM from nanometres, and a
        # lone M may be anything.
        if len(spelt) == 1:
            if re.search(r"(?:[(\[_,/]|^|\bin) ?$", text[: found.start]) and (
                named or spelt == "M"
            ):
                units.append(found)
        elif named or molar:
            units.append(found)
    if role is None and any(pattern.search(text) for pattern in (_SD, _SEM, _ERROR)):
        return None
    if not named and (
        not units or any(p.search(text) for p in (_VELOCITY, _KIND, _OTHER_QUANTITY))
    ):
        return None
    if not named and text == "M":
        return None
    rest = _cut(text, units[-1]) if units else text
    foreign = _foreign(text) if not units or _SCALE.search(text) else ""
    if len({found.unit for found in units}) > 1:
        foreign = " and ".join(found.unit for found in units)
    name = _tidy(_FILLER.sub(" ", _CONCENTRATION.sub(" ", rest)))
    if name.lower() in ("protein", "c", "x"):
        name = ""
    return Header(label, Role.CONCENTRATION, units[-1].unit if units else None, name, foreign)


def _measurement(label: str, text: str, role: Role | None) -> Header:
    """A velocity, its error or its n, or else a column of no known use."""
    found = next(find_units(text, "velocity"), None)
    rest = _cut(text, found) if found else text
    scale = _SCALE.search(text)
    foreign = _foreign(text) if scale or not found else ""
    if not (found or foreign) and (other_unit := _OTHER_UNIT.search(text)):
        foreign = other_unit[1]
    bare = _tidy(rest)

    def take(pattern: re.Pattern[str]) -> list[str]:
        nonlocal rest
        taken = pattern.findall(rest)
        rest = pattern.sub(" ", rest)
        return taken

    errors = [r for r, p in ((Role.SEM, _SEM), (Role.SD, _SD), (Role.ERROR, _ERROR)) if take(p)]
    if Role.SEM in errors and Role.SD in errors:
        errors = [Role.ERROR]
    sign = _PLUS_MINUS.search(bare)
    take(_PLUS_MINUS)
    kind = frozenset(word.lower() for word in take(_KIND))
    # The N of "N-terminal" and the "n = 3" of a caption are not a column of counts.
    count = not found and not re.search(r"\bn ?[-=]", rest, re.I) and bool(_N.search(rest))
    count = count and role is None and bool(take(_N))
    replicate, mean = bool(take(_REPLICATE)), bool(take(_MEAN))
    rest = re.sub(r"(?i)^\s*(v|velocity|speed|rate)(?=\d+\b)", r"\1 ", rest)
    speed = bool(take(_VELOCITY))
    velocity = speed or bool(kind)
    other = bool(_OTHER_STATISTIC.search(rest) or (not found and _OTHER_QUANTITY.search(rest)))
    if velocity or mean or errors or count or replicate:
        take(_FILLER)
    name = _tidy(rest)
    if velocity and name.isdigit():
        name, replicate = "", True
    combined = bool(sign and bare[: sign.start()].strip(" ([") and (errors or velocity or mean))
    # "Velocity (mean, SD)" over cells with a ± in them.
    combined |= bool(mean and errors and re.search(r"(?i)mean\W+s", bare))
    if role is None:
        if other:
            role = Role.OTHER
        elif (errors or (sign and not name)) and not combined:
            role = Role.ERROR
        elif count:
            role = Role.N
        elif found or velocity or mean or replicate or combined:
            role = Role.VELOCITY
        else:
            role = Role.UNKNOWN
    if role is Role.ERROR and errors:
        role = errors[0]
    if role is Role.VELOCITY and not (velocity or mean or replicate or combined):
        # The label is a name and at most a unit, so its every character is the user's.
        name = bare if found else label
        name = f"- {name}" if found and label.startswith("- ") else name
    elif role is Role.UNKNOWN:
        name = label
    error = errors[0] if errors and role is Role.VELOCITY else None
    unit = found.unit if found else None
    return Header(label, role, unit, name, foreign, kind, error, mean, replicate, speed=speed)
