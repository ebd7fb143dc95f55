"""The models that the form offers, and what can be stated for each, as their parts declare it."""

import math
from collections.abc import Collection
from typing import NamedTuple

from diffcap_infer.config.settable import Settable, settables
from diffcap_infer.experiment.filament import FILAMENTS, VELOCITY_UNITS
from diffcap_infer.experiment.options import ALL_MODELS, LIKELIHOODS
from diffcap_infer.model.mechanisms import MECHANISMS, Mechanism
from diffcap_infer.model.monomer import LAWS
from diffcap_infer.model.noises import NOISES as NOISE_PARTS
from diffcap_infer.model.parts import all_readouts
from diffcap_infer.model.terms.velocity import K_CAT, Velocity


class Measurement(NamedTuple):
    """A row of the form."""

    label: str
    symbol: str
    units: tuple[str, ...]
    """The first is the one that goes without saying. An empty one is that of the data."""
    likely: tuple[float, float] | None
    """In the first unit. A value outside this range may well be in another unit."""


_OTHER_UNITS: dict[str | None, tuple[str, ...]] = {
    None: VELOCITY_UNITS,
    "s": ("ms", "min"),
    "1/s": ("1/min",),
    "1/(nM s)": ("1/(uM s)",),
    "um^2/s": ("nm^2/s",),
    "nM": ("uM",),
    "uM": ("nM",),
}
_BEYOND_PRIOR = 5
"""How many times beyond its default prior a value is doubted. A slip of units is 60 or more."""


def _measurement(settable: Settable) -> Measurement:
    meaning, symbol = settable.parameter.meaning, settable.name
    if settable.alias and settable.alias.kind == "dwell":
        meaning = f"dwell time on {meaning.removeprefix('leaving ')}"
        symbol = f"1/{settable.parameter.name}"
    elif settable.alias:
        meaning = "diffusion coefficient"
    units = settable.unit or "", *_OTHER_UNITS.get(settable.unit, ())
    if settable.parameter.per_monomer:
        meaning, units = f"{meaning}, in the velocity's unit per µM", ("",)
    return Measurement(meaning[0].upper() + meaning[1:], symbol, units, _likely(settable))


def _likely(settable: Settable) -> tuple[float, float] | None:
    parameter, alias = settable
    if parameter.signed:
        return None
    if parameter.default is None or parameter.relative_to:
        return 0, math.inf
    low, high = parameter.default[0] / _BEYOND_PRIOR, parameter.default[1] * _BEYOND_PRIOR
    if alias and alias.kind == "dwell":
        return 1 / high, 1 / low
    factor = FILAMENTS["microtubule"].spacing_um ** 2 if alias else 1
    return low * factor, high * factor


_SETTABLES = settables()
_DEFAULT = next(iter(MECHANISMS.values()))


def sections(
    model: str, readouts: Collection[str], laws: Collection[str] = ()
) -> dict[str, list[str]]:
    """The rows of a model with these further readouts and laws of the monomer, by section."""
    mechanism = MECHANISMS.get(model, _DEFAULT)
    absent = [r for r in all_readouts() if r.name not in (Velocity.name, *readouts)]
    lacking = {parameter.name for readout in absent for parameter in readout.declared}
    stated = {parameter.name for law in laws if law in LAWS for parameter in LAWS[law].parameters}
    lacking |= {parameter.name for law in LAWS.values() for parameter in law.parameters} - stated
    of_readouts = [parameter.name for readout in all_readouts() for parameter in readout.declared]
    names = [
        *mechanism.names,
        *(alias.name for alias in mechanism.aliases),
        *of_readouts,
        K_CAT.name,
    ]
    days = [name for name, each in _SETTABLES.items() if each.parameter.scope == "shared"]
    usual = list(mechanism.filmed or mechanism.names)
    more = [name for name in names if name in _SETTABLES and name not in (*usual, *days)]
    found = {"usual": usual, "more": more, "days": days}
    return {key: [name for name in rows if name not in lacking] for key, rows in found.items()}


def _every_row() -> list[str]:
    readouts = [readout.name for readout in all_readouts()]
    groups = (rows for model in MECHANISMS for rows in sections(model, readouts, LAWS).values())
    return [name for rows in groups for name in rows]


MEASUREMENTS = {name: _measurement(_SETTABLES[name]) for name in _every_row()}


def _title(mechanism: Mechanism) -> str:
    title = mechanism.title[0].upper() + mechanism.title[1:]
    if mechanism is _DEFAULT:
        return f"{title} (recommended)"
    return f"{title}, also for time courses" if mechanism.has_time_course else title


# The first of each is the default, which a menu states by leaving it unsaid.
MODELS = {"" if each is _DEFAULT else name: _title(each) for name, each in MECHANISMS.items()}
MODELS[ALL_MODELS] = f"The first {len(LIKELIHOODS)}, ranked"
NOISES = {
    noise.name if place else "": noise.title for place, noise in enumerate(NOISE_PARTS.values())
}


def is_parameter(name: str) -> bool:
    return name in _SETTABLES


def slot_of(name: str) -> str:
    """The one thing that a key of a config decides. A dwell time and its rate share it."""
    return _SETTABLES[name].slot if name in _SETTABLES else name
