"""One statement about one parameter, from a config or from --set, and its `Spec`."""

import math
import re
from dataclasses import dataclass

from diffcap_infer.config.dimensions import Unit, parse_unit, plain
from diffcap_infer.config.place import Place
from diffcap_infer.config.settable import Settable, settable, settables
from diffcap_infer.experiment.filament import SUBUNITS_PER_S, VELOCITY_UNITS, Filament
from diffcap_infer.experiment.knowledge import Z_95, Spec
from diffcap_infer.messages import InputError

# The models multiply and square several rates. Within these bounds nothing overflows float64.
_SMALLEST, _LARGEST = 1e-15, 1e15
_NARROWEST = 1e-9
_NM_PER_UM = 1000.0

_NUMBER = r"[+-]?(?:\d+(?:\.(?!\.)\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_SPEC = re.compile(
    rf"(?P<first>{_NUMBER})(?:\s*(?P<joint>\+/?-|±|\.\.(?!\.))\s*(?P<second>{_NUMBER}))?"
    r"(?P<unit>\s*[A-Za-z/(].*|\s+1\s*/.*)?"
)


@dataclass(frozen=True)
class Statement:
    """A `value` (alone, with an `error`, or `within_factor`) or a `range`, as the user gave it."""

    name: str
    where: Place
    value: float | None = None
    error: float | None = None
    range: tuple[float, float] | None = None
    within_factor: float | None = None
    unit: str = ""
    source: str = ""
    tied_to: str = ""
    """Another parameter's name, in place of any number."""

    @property
    def about(self) -> Settable:
        return settable(self.name)

    @property
    def signed(self) -> bool:
        return self.about.parameter.signed

    def refuse(self, cause: str, advice: str = "") -> InputError:
        return self.where.refuse(cause, advice)


def parse_statement(name: str, text: str, where: Place) -> Statement:
    """Read "0.26", "0.26+-0.03" or "0.01..10", each with an optional unit, or a name."""
    if text.strip() in settables():
        return Statement(name, where, tied_to=text.strip())
    match = _SPEC.fullmatch(plain(text))
    if not match:
        raise where.refuse(
            f"cannot read {text.strip()!r}.",
            "Write a finite number with a decimal point: 0.26 fixes it, 0.26+-0.03 is a "
            "measurement, 0.01..10 is a prior's 95% range. A unit may follow. The name of another "
            "rate ties the two.",
        )
    first, unit = float(match["first"]), (match["unit"] or "").strip()
    if match["joint"] == "..":
        return Statement(name, where, range=(first, float(match["second"])), unit=unit)
    error = float(match["second"]) if match["joint"] else None
    return Statement(name, where, value=first, error=error, unit=unit)


def to_spec(statement: Statement, filament: Filament) -> Spec:
    """The statement as knowledge of the parameter that it is about, in that one's unit."""
    name, alias = statement.name, statement.about.alias
    _check_numbers(statement)
    size, unit = _conversion(statement, filament)
    centre, spread, words = _distribution(statement)
    log = not statement.signed
    if centre != 0 or spread != 0:
        _check_magnitude(statement, centre * size, spread if log else spread * size)

    centre *= size
    stated_unit = statement.unit or statement.about.unit or ""
    if alias and alias.kind == "diffusion":
        centre /= filament.spacing_um**2
    elif alias and alias.kind == "dwell":
        centre = 1 / centre
    return Spec(
        kind="measurement" if statement.error else "prior" if spread else "fixed",
        centre=centre,
        spread=spread if log else spread * size,
        log=log,
        unit=unit,
        stated=f"{name} = {words.format(unit=stated_unit)}".strip(),
        source=statement.source,
    )


def _check_numbers(statement: Statement) -> None:
    name, value, error = statement.name, statement.value, statement.error
    factor = statement.within_factor
    if (value is None) == (statement.range is None):
        raise statement.refuse("give either a value or a range.")
    if sum(x is not None for x in (error, factor, statement.range)) > 1:
        raise statement.refuse("give only one of error, within_factor and range.")
    places = statement.range or (value or 0.0,)
    if not all(math.isfinite(x) for x in (*places, error or 0, factor or 0)):
        raise statement.refuse("every number must be finite.")
    if error is not None and error <= 0:
        raise statement.refuse(
            "the error must be positive.", f"To fix {name}, give its value alone."
        )
    if statement.range and places[0] >= places[-1]:
        raise statement.refuse(
            f"the range runs from {places[0]:g} to {places[-1]:g}.",
            f"Put the smaller number first, or give one value to fix {name}.",
        )
    if factor is not None and statement.signed:
        raise statement.refuse(f"{name} is signed, so it takes no within_factor.", "Give a range.")
    if factor is not None and factor <= 1:
        raise statement.refuse(
            "within_factor must exceed 1.", f"To fix {name}, give its value alone."
        )
    fixed_at_zero = value == 0 and error is None and factor is None
    if (
        statement.signed
        or min(places) > 0
        or (fixed_at_zero and statement.about.parameter.may_be_zero)
    ):
        return
    if statement.about.parameter.may_be_zero:
        advice = f"Only a fixed {name}=0 is allowed."
    elif name == "k_cat":
        advice = "It is a size; for a shrinking filament, set a negative v_max instead."
    else:
        advice = "If it is negligible, give a small positive number."
    raise statement.refuse(f"{name} must be positive, not {min(places):g}.", advice)


def _distribution(statement: Statement) -> tuple[float, float, str]:
    """The centre and the spread in the stated unit, and words for them with a gap for the unit."""
    signed = statement.signed
    if statement.range:
        low, high = statement.range
        words = f"{low:g} to {high:g} {{unit}}"
        if signed:
            return (low + high) / 2, (high - low) / (2 * Z_95), words
        spread = (math.log(high) - math.log(low)) / (2 * Z_95)
        return math.sqrt(low) * math.sqrt(high), max(spread, math.ulp(1)), words
    value = statement.value or 0.0
    if statement.within_factor:
        words = f"{value:g} {{unit}} within a factor of {statement.within_factor:g}"
        return value, math.log(statement.within_factor) / Z_95, words
    if statement.error:
        words = f"{value:g} ± {statement.error:g} {{unit}}"
        if signed:
            return value, statement.error, words
        # This log-normal's SD over its mean is the stated relative error.
        relative = max(statement.error / value, math.ulp(1))
        return value, math.sqrt(math.log1p(relative * relative)), words
    return value, 0.0, f"{value:g} {{unit}}"


def _check_magnitude(statement: Statement, centre: float, spread: float) -> None:
    name = statement.name
    if statement.signed:
        scale = abs(centre) + Z_95 * spread
        inside = _SMALLEST <= scale <= _LARGEST
    else:
        scale = 1.0
        inside = centre > 0 and abs(math.log(centre)) + Z_95 * spread <= math.log(_LARGEST)
    if not inside:
        bounds = f"{_SMALLEST:g} to {_LARGEST:g} {statement.about.unit or ''}".strip()
        raise statement.refuse(
            f"{name} reaches outside {bounds}.", "Check the exponent and the unit."
        )
    if 0 < spread < _NARROWEST * scale:
        raise statement.refuse("that is too narrow to sample.", f"To fix {name}, give one value.")


def _conversion(statement: Statement, filament: Filament) -> tuple[float, str]:
    """The factor that takes the stated numbers to the `Spec`, and the `Spec`'s velocity unit."""
    name, default = statement.name, statement.about.unit
    if statement.unit in ("", default):
        return 1.0, ""
    if default == "":
        raise statement.refuse(f"{name} has no unit.", "Give a plain number; for 10%, write 0.1.")
    given = parse_unit(statement.unit)
    per_monomer = statement.about.parameter.per_monomer
    if given and per_monomer:
        given = given._replace(size=given.size * _NM_PER_UM, concentration=given.concentration + 1)
    if given and (name == "k_cat" or per_monomer) and given.measures(Unit(1, time=-1)):
        return given.size, SUBUNITS_PER_S if per_monomer else ""
    is_velocity = name == "k_cat" or default is None
    units = VELOCITY_UNITS if is_velocity else [default or ""]
    candidates = {text: parse_unit(text) for text in units}
    factors = {
        text: given.size / unit.size
        for text, unit in candidates.items()
        if given and unit and given.measures(unit)
    }
    if not factors:
        example = default or statement.about.parameter.unit_for("um/min")
        raise statement.refuse(
            f"{statement.unit!r} is not a unit of {name}.", f"Write one like {example!r}."
        )
    nearest = min(factors, key=lambda text: abs(math.log(factors[text])))
    if name == "k_cat":
        return factors[nearest] * filament.subunits_per_s(nearest), ""
    return factors[nearest], nearest if is_velocity else ""
