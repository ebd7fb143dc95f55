"""Units as people spell them, and conversions that add no rounding noise."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import numpy as np

from diffcap_infer.experiment.filament import VELOCITY_UNITS

# The size of each unit in nM, µm and s.
_NANOMOLAR = {"pM": "1e-3", "nM": "1", "uM": "1e3", "mM": "1e6", "M": "1e9"}
_MICRONS = {"nm": "1e-3", "um": "1", "mm": "1e3"}
_SECONDS = {"ms": "1e-3", "s": "1", "min": "60", "h": "3600"}
_SIZES = _NANOMOLAR | _MICRONS | _SECONDS
UNITS = {
    "concentration": tuple(_NANOMOLAR),
    "velocity": VELOCITY_UNITS,
    "length": tuple(_MICRONS),
    "time": tuple(_SECONDS),
}

# The last two are µ and μ after UTF-8 has been opened as Windows-1252 and saved again.
_MICRO = "(?:[uµμ]|Âµ|Î¼)"
_METRE = "met(?:er|re)s?"
_MOLAR = r"(?:m|mol(?:ar|\s?/\s?l|_per_l|[ ·]l\^?[-−⁻][1¹]))"
_LENGTHS = {"nm": f"nm|nano{_METRE}", "um": f"{_MICRO}m|microns?|micro{_METRE}"}
_STEPS = _LENGTHS | {"subunits": "(?:tubulin[ _])?(?:sub(?:unit)?|dimer|monomer)s?"}
_TIMES = {"s": "s|sec(?:ond)?s?", "min": "min(?:ute)?s?"}
_SPELLINGS = {
    "velocity": {
        f"{step}/{time}": (
            rf"(?:{top})(?:(?:\s*[/∕⁄]\s*|[ _-]?per[ _-]?|[_ ])(?:{bottom})(?!\^?[-−–⁻])"
            rf"|\s?[·⋅∙*._]?\s?(?:{bottom})\^?(?:[-−–⁻][1¹]|[({{][-−]1[)}}]))"
        )
        for step, top in _STEPS.items()
        for time, bottom in _TIMES.items()
    },
    "concentration": {
        "pM": f"(?:p ?|pico){_MOLAR}",
        "nM": f"(?:n ?|nano){_MOLAR}",
        "uM": f"(?:{_MICRO} ?|micro){_MOLAR}",
        "mM": f"(?:m|milli){_MOLAR}",
        # After a stray sign, as in "?M", the M is what is left of a garbled µM.
        "M": rf"(?<![^\s(\[_,/\d]){_MOLAR}",
    },
    "length": _LENGTHS | {"mm": "mm"},
    "time": _TIMES | {"ms": "ms|msec|milliseconds?", "h": "h|hrs?|hours?"},
}


@dataclass(frozen=True)
class Found:
    """A unit's standard name, and where it stands in a text."""

    unit: str
    start: int
    end: int


@lru_cache
def _pattern(quantity: str) -> re.Pattern[str]:
    choices = "|".join(f"({spelling})" for spelling in _SPELLINGS[quantity].values())
    # The look-ahead keeps "nM" out of "nM/s", and "µm/s" out of "µm/s²".
    return re.compile(rf"(?<![^\W\d_])(?:{choices})(?![^\W_]|\s?/|\^)", re.IGNORECASE)


def find_units(text: str, quantity: str) -> Iterator[Found]:
    """Every unit of `quantity` (a key of `UNITS`) that `text` names, in any letter case."""
    names = list(_SPELLINGS[quantity])
    for match in _pattern(quantity).finditer(text):
        yield Found(names[(match.lastindex or 1) - 1], *match.span())


@lru_cache(maxsize=1024)
def unit_named(text: str, quantity: str) -> str | None:
    """The standard name of the unit that is the whole of `text`, or None."""
    text = text.strip()
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1].strip()
    found = next(find_units(text, quantity), None)
    return found.unit if found and (found.start, found.end) == (0, len(text)) else None


def to_standard(values: np.ndarray, unit: str) -> np.ndarray:
    """Concentrations in nM, lengths in µm or times in s.

    The product is taken in decimal, so that 0.007 µM and 7 nM are one and the same condition.
    """
    size = Decimal(_SIZES[unit])
    if size == 1:
        return values
    distinct, positions = np.unique(values, return_inverse=True)
    scaled = [float(Decimal(repr(value)) * size) for value in distinct.tolist()]
    return np.array(scaled, dtype=np.float64)[positions]


def in_micromolar(nanomolar: np.ndarray) -> np.ndarray:
    """Concentrations in µM, as exactly as `to_standard` gives them in nM."""
    return to_standard(nanomolar, "pM")  # the same factor of 1/1000


def velocity_ratio(unit: str, to: str) -> float | None:
    """What turns `unit` into `to`; None where that depends on the filament."""
    (step, time), (to_step, to_time) = unit.split("/"), to.split("/")
    if (step in _MICRONS) != (to_step in _MICRONS):
        return None
    top = Decimal(_SIZES.get(step, 1)) * Decimal(_SIZES[to_time])
    return float(top / (Decimal(_SIZES.get(to_step, 1)) * Decimal(_SIZES[time])))
