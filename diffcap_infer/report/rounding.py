"""Numbers rounded to their uncertainty, and shown only as far as the data support them."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

from diffcap_infer.analysis.results import DIFFERENT, ESTIMATED, Comparison, Estimate

NOT_DETERMINED = "not determined"
_WIDE = 5.0
"""Beyond this ratio of an interval's ends, each number has two digits of its own."""
_MOST_DIGITS = 10
_ABOUT = "about "
_OPEN_UNITS = 2.0
"""The second digit is open if the Monte Carlo error is more than this many of its units."""
_FAR_SMALLER = 3
"""A number this many powers of ten below its neighbours is written with its own exponent."""
_TYPESET = {"1/s": "s⁻¹", "1/nM": "nM⁻¹", "1/(nM s)": "nM⁻¹ s⁻¹"}


def format_number(value: float, digits: int = 2, rounding: str = ROUND_HALF_EVEN) -> str:
    """`value` to this many significant digits, with an exponent only if very small or large."""
    if not math.isfinite(value):
        return "n/a"
    if value == 0:
        return "0"
    rounded = float(_round(value, _exponent(value) - digits + 1, rounding))
    return _write(rounded, _exponent(rounded) - digits + 1, _exponent(rounded))


def format_exact(value: float, digits: int = 4) -> str:
    """A value without uncertainty: no trailing zeros."""
    mantissa, mark, exponent = format_number(value, digits).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + mark + exponent


def round_interval(
    median: float,
    lower: float,
    upper: float,
    errors: Sequence[float] = (),
    *,
    null: float | None = 1.0,
) -> tuple[str, str, str]:
    """The three numbers, to the place where the shorter arm of the interval is 5 to 50 units.

    Each has two significant digits at least, so none is rounded to 0, and loses any further digit
    that is smaller than its Monte Carlo error. An end gains digits until it shows on which side of
    `null` it lies. That is 1, where a ratio means no change.
    """
    values = median, lower, upper
    small, large = sorted((abs(lower), abs(upper)))
    if not all(map(math.isfinite, values)) or upper <= lower:
        return format_exact(median), format_exact(lower), format_exact(upper)
    if (lower > 0 or upper < 0) and large > _WIDE * small:
        places = list(map(_second_place, values))
        exponents = [place + 1 for place in places]
    else:
        arm = max(min(median - lower, upper - median), (upper - lower) / 10)
        # Where the interval spans zero, the median may be of any smaller size by chance.
        exponents = [_exponent(large if lower < 0 < upper else median or large)] * 3
        places = [max(_exponent(arm / 5), _exponent(large) - _MOST_DIGITS)] * 3
    for i, error in enumerate(errors[:3]):
        if 0 < error < math.inf:
            places[i] = max(places[i], _exponent(error) + 1)
    # Numbers of one size end in the same place.
    sizes = list(map(_exponent, values))
    places = [max(p for p, other in zip(places, sizes, strict=True) if other == x) for x in sizes]
    for i, value in enumerate(values):
        if value:
            places[i] = min(places[i], _second_place(value))
        if abs(sizes[i] - exponents[i]) >= _FAR_SMALLER and value:
            exponents[i] = sizes[i]
        # The median may be rounded to a `null` that the interval includes.
        if null is not None and value != null and (i > 0 or not lower <= null <= upper):
            while float(_round(value, places[i])) == null:
                places[i] -= 1
    first, second, third = map(_write, values, places, exponents)
    return first, second, third


def estimate_parts(name: str, estimate: Estimate) -> tuple[str, str]:
    """The value and the interval, without the unit. Only a real estimate has an interval.

    Each says "about" if Monte Carlo error leaves a second digit open. A bound starts with < or >.
    """
    if estimate.determined_by in ESTIMATED:
        values = estimate.median, estimate.lower, estimate.upper
        errors = estimate.monte_carlo_errors
        median, lower, upper = round_interval(*values, errors, null=None)
        return (
            _about(values[:1], errors[:1]) + _signed(name, median),
            _about(values[1:], errors[1:3]) + f"{lower} to {upper}",
        )
    if estimate.determined_by == "fixed":
        return _signed(name, format_exact(estimate.median)), ""
    if estimate.determined_by == "bound":
        return _bound(estimate), ""
    return NOT_DETERMINED, ""


def in_cell(text: str) -> str:
    """A formatted estimate as a table's cell has it, with "~" for "about"."""
    return text.replace(_ABOUT, "~")


def format_estimate(name: str, estimate: Estimate) -> str:
    """Such as "9.9 nM (7.1 to 13.4)", "> 40 nM", "0.26 1/s (fixed)" or "not determined"."""
    value, interval = estimate_parts(name, estimate)
    note = "fixed" if estimate.determined_by == "fixed" else interval
    return _join(value, estimate.unit, note)


def comparison_parts(comparison: Comparison) -> tuple[str, str]:
    """The ratio or difference and its interval, without the unit."""
    c = comparison
    if c.determined_by == "shared":
        return "shared", ""
    if c.determined_by == "bound" and c.conclusion in DIFFERENT:
        # A bound decides the direction, but the size would come from the prior.
        return f"{'>' if c.conclusion == 'greater' else '<'} {int(c.kind == 'ratio')}", ""
    if not is_quotable(c):
        return NOT_DETERMINED, ""
    null = 1.0 if c.kind == "ratio" else 0.0
    median, lower, upper = round_interval(c.median, c.lower, c.upper, null=null)
    return median, f"{lower} to {upper}"


def format_comparison(comparison: Comparison) -> str:
    value, interval = comparison_parts(comparison)
    return value if value == "shared" else _join(value, comparison.unit, interval)


def is_quotable(comparison: Comparison) -> bool:
    """Whether the comparison's median and interval may be shown."""
    return comparison.conclusion != "none" and comparison.determined_by in (*ESTIMATED, "fixed")


def format_probability(probability: float) -> str:
    """Two decimals. Draws cannot show that a probability is 0 or 1."""
    if not math.isfinite(probability):
        return "n/a"
    if probability < 0.01:
        return "< 0.01"
    return "> 0.99" if probability > 0.99 else f"{probability:.2f}"


def format_percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def format_unit(unit: str) -> str:
    """A stored unit as it is typeset."""
    return _TYPESET.get(unit) or unit.replace("um", "µm").replace("uM", "µM").replace("^2", "²")


def _join(value: str, unit: str, note: str) -> str:
    if value == NOT_DETERMINED:
        return value
    return " ".join(filter(None, (value, format_unit(unit), note and f"({note})")))


def _bound(estimate: Estimate) -> str:
    """Rounded outward, so that it never claims more than was found."""
    least = estimate.at_least is not None
    value = estimate.at_least if least else estimate.at_most
    if value is None:
        return NOT_DETERMINED
    sign, rounding = (">", ROUND_FLOOR) if least else ("<", ROUND_CEILING)
    about = _about([value], estimate.monte_carlo_errors[3:])
    return f"{sign} {about}{format_number(value, 2, rounding)}"


def _about(values: Sequence[float], errors: Sequence[float]) -> str:
    """The word to put before `values` if their Monte Carlo `errors` leave a second digit open."""
    is_open = (
        math.isfinite(value) and error > _OPEN_UNITS * 10.0 ** _second_place(value)
        for value, error in zip(values, errors, strict=False)
    )
    return _ABOUT if any(is_open) else ""


def _signed(name: str, text: str) -> str:
    """v_max is a change of velocity, so its sign is always written."""
    return f"+{text}" if name == "v_max" and text != "n/a" and float(text) > 0 else text


def _exponent(value: float) -> int:
    return Decimal(repr(float(value))).adjusted()


def _second_place(value: float) -> int:
    """The power of ten of the second significant digit, once `value` is rounded to two."""
    return _exponent(float(format_number(value))) - 1


def _round(value: float, place: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    return Decimal(repr(float(value))).quantize(Decimal(1).scaleb(place), rounding)


def _write(value: float, place: int, exponent: int) -> str:
    """`value` to the decimal place 10^place, as a multiple of 10^exponent if that is extreme."""
    rounded = _round(value, place)
    if -4 < exponent < 6:
        return f"{rounded or abs(rounded):f}"
    exponent = max(exponent, place)
    return f"{rounded.scaleb(-exponent):f}e{exponent}" if rounded else "0"
