"""How the velocity depends on the monomer, which is tubulin or actin.

    velocity = (monomer_on * T - monomer_off) + v_max(T) * tip_density(c)

The laws differ in v_max(T). Each is written around the level at which v0 and v_max are quoted, so
those two keep their meaning, their priors and their place in the rest of the program. The tip
density is taken not to depend on T. The methods work on NumPy and on JAX arrays.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from diffcap_infer.experiment.conditions import VELOCITY, Conditions
from diffcap_infer.model.mechanisms.base import Values
from diffcap_infer.model.parameters import MONOMER, VELOCITY_PER_MONOMER, Parameter

MONOMER_ON = Parameter(
    "monomer_on",
    None,
    "the bare filament's on-rate",
    # This is flat over any slope that the measured velocities could have.
    (-10.0, 10.0),
    relative_to=VELOCITY_PER_MONOMER,
    signed=True,
)
MONOMER_OFF = Parameter(
    "monomer_off", None, "the bare filament's off-rate", relative_to=VELOCITY, signed=True
)
CRITICAL_CONCENTRATION = Parameter(
    "critical_concentration",
    "uM",
    "monomer at which a bare filament stalls",
    (-5.0, 5.0),
    relative_to=MONOMER,
    signed=True,
)
OF_THE_FILAMENT = MONOMER_ON, MONOMER_OFF, CRITICAL_CONCENTRATION
"""They are signed, because a line's intercept can fall on either side of zero within its error."""

K_MONOMER = Parameter(
    "K_monomer",
    "uM",
    "monomer at which v_max is half its limit",
    # Below this range v_max is constant over the levels measured, and above it proportional.
    (0.01, 30.0),
    relative_to=MONOMER,
)
_SLOPE_AMPLITUDE = Parameter(
    "slope_amplitude",
    None,
    "the scale of v_max_slope",
    (0.03, 100.0),
    relative_to=VELOCITY_PER_MONOMER,
    reported=False,
)
V_MAX_SLOPE = Parameter(
    "v_max_slope",
    None,
    "change of v_max with the monomer",
    relative_to=VELOCITY_PER_MONOMER,
    signed=True,
    parent=_SLOPE_AMPLITUDE.name,
)
_OFF_LEVEL = 1e-3
"""This keeps a tried line from being exactly level or upright."""
_LEAST_HEIGHT = 0.1
"""A v_max below this share of the largest one is too near zero to divide the others by."""


class _Levels(NamedTuple):
    level: Any
    """The monomer's concentration in µM, at each condition."""
    quoted: Any
    """The level at which v0 and v_max hold, of the shape (1,)."""


class Law(_Levels):
    """A law at some levels of the monomer. Values may have leading axes, and levels come last."""

    name: ClassVar[str]
    """What --monomer-law calls it."""
    words: ClassVar[str]
    """What it says, in "growth was linear in tubulin, and v_max ..."."""
    formula: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    """What is sampled beside v0 and v_max."""
    linear: ClassVar[tuple[Parameter, ...]]
    """Those of its parameters in which the velocity is linear."""
    curved: ClassVar[Parameter | None] = None
    """The one in which it is not."""

    @classmethod
    def at(cls, levels: Any, quoted: float) -> Self:
        return cls(np.asarray(levels, float), np.array([quoted], float))

    @classmethod
    def idle(cls, conditions: int) -> Self:
        """The law at its quoted level alone, where it changes nothing."""
        return cls.at(np.ones(conditions), 1.0)

    @classmethod
    def own(cls) -> tuple[Parameter, ...]:
        """What it adds to the curve's numbers, without the scale of any prior."""
        return tuple(p for p in cls.parameters if p.reported)

    @classmethod
    def reported(cls) -> Iterable[Parameter]:
        return dict.fromkeys((*OF_THE_FILAMENT, *cls.own()))

    @property
    def linear_names(self) -> tuple[str, ...]:
        return "v0", *(p.name for p in self.linear), "v_max"

    @property
    def excess(self) -> Any:
        """How far each level lies above the quoted one."""
        return self.level - self.quoted

    def baseline(self, values: Values) -> Any:
        """The velocity without protein at each level."""
        return values["v0"][..., None] + values[MONOMER_ON.name][..., None] * self.excess

    def height(self, values: Values) -> Any:
        """What a saturated tip adds at each level."""
        raise NotImplementedError

    def columns(self, values: Values, density: Any) -> list[Any]:
        """What one unit of each of `linear_names` adds to the velocity at these tip densities."""
        found = []
        for name in self.linear_names:
            unit = {
                **values,
                **{each: np.array(1.0 * (each == name)) for each in self.linear_names},
            }
            found.append(self.baseline(unit) + self.height(unit) * density)
        return found

    def levelled(self, means: Conditions, values: Values) -> Conditions:
        """The means with the baseline of the quoted level, and the `response` of their own."""
        height, v_max = self.height(values), values["v_max"]
        size = max(abs(v_max), _LEAST_HEIGHT * np.abs(height).max(), 1e-300)
        mean = means.mean - (self.baseline(values) - values["v0"])
        return replace(means, mean=mean, response=height / np.copysign(size, v_max))

    def trials(self, places: np.ndarray) -> dict[str, np.ndarray]:
        """The `curved` parameter at places from 0 to 1, which span all that it can do."""
        return {}

    def on_rate(self, values: Values) -> Any:
        return values[MONOMER_ON.name]

    def derive(self, values: Values) -> dict[str, Any]:
        """Those of the filament's own quantities that this law does not sample."""
        on = self.on_rate(values)
        off = on * self.quoted[0] - values["v0"]
        found = {MONOMER_ON: on, MONOMER_OFF: off, CRITICAL_CONCENTRATION: off / (on + 1e-300)}
        return {p.name: value for p, value in found.items() if p not in self.parameters}


class Saturating(Law):
    """The protein loads monomers and hands them to the tip (Breitsprecher and others, 2011)."""

    name = "saturating"
    words = "saturated with it"
    formula = "V T / (K_monomer + T)"
    parameters = MONOMER_ON, K_MONOMER
    linear = (MONOMER_ON,)
    curved = K_MONOMER

    def height(self, values: Values) -> Any:
        k = values[K_MONOMER.name][..., None]
        loaded, when_quoted = (level / (k + level) for level in (self.level, self.quoted))
        return values["v_max"][..., None] * loaded / when_quoted

    def trials(self, places: np.ndarray) -> dict[str, np.ndarray]:
        low, high = self.level.max() * np.array(K_MONOMER.default)
        return {K_MONOMER.name: low * (high / low) ** places}


class Linear(Law):
    """The protein changes the on-rate and the off-rate, each by its own amount."""

    name = "linear"
    words = "was linear in it too"
    formula = "a T + b, where a is v_max_slope"
    parameters = MONOMER_ON, _SLOPE_AMPLITUDE, V_MAX_SLOPE
    linear = MONOMER_ON, V_MAX_SLOPE

    def height(self, values: Values) -> Any:
        return values["v_max"][..., None] + values[V_MAX_SLOPE.name][..., None] * self.excess


class Catalyst(Law):
    """The protein multiplies both rates alike, and so keeps the critical concentration.

    That concentration is sampled in place of the on-rate, which keeps v0 and v_max linear.
    """

    name = "catalyst"
    words = "was in proportion to that growth"
    formula = "α (monomer_on T − monomer_off)"
    parameters = (CRITICAL_CONCENTRATION,)
    linear = ()
    curved = CRITICAL_CONCENTRATION

    def _drive(self, values: Values) -> Any:
        """The distance from the critical concentration, over that at the quoted level."""
        critical = values[CRITICAL_CONCENTRATION.name][..., None]
        return 1 + self.excess / (self.quoted - critical)

    def baseline(self, values: Values) -> Any:
        return values["v0"][..., None] * self._drive(values)

    def height(self, values: Values) -> Any:
        return values["v_max"][..., None] * self._drive(values)

    def trials(self, places: np.ndarray) -> dict[str, np.ndarray]:
        """The places turn the line through all slopes."""
        slope = np.tan(np.pi * (places - 0.5 + _OFF_LEVEL)) / np.ptp(self.level)
        return {CRITICAL_CONCENTRATION.name: self.quoted[0] - 1 / slope}

    def on_rate(self, values: Values) -> Any:
        return values["v0"] / (self.quoted[0] - values[CRITICAL_CONCENTRATION.name])


LAWS: dict[str, type[Law]] = {each.name: each for each in (Saturating, Linear, Catalyst)}
OF_ANY_LAW = tuple(dict.fromkeys(p for law in LAWS.values() for p in law.parameters))
