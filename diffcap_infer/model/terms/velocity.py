"""The filament's velocity, which is the readout that every fit has."""

from dataclasses import replace
from functools import partial
from typing import Any

from diffcap_infer.experiment.conditions import VELOCITY
from diffcap_infer.experiment.filament import SUBUNITS_PER_S, Filament
from diffcap_infer.model.days import between_days, day_effect
from diffcap_infer.model.mechanisms.base import Values
from diffcap_infer.model.monomer import OF_ANY_LAW, Law
from diffcap_infer.model.parameters import Parameter
from diffcap_infer.model.terms import readout
from diffcap_infer.model.terms.readout import Readout, Roles

_velocity = partial(Parameter, unit=None, relative_to=VELOCITY)
_DAY_SPEED = between_days("day_speed", "SD between days of log speed", (0.03, 0.45))
_DAY_BASELINE = replace(
    between_days("day_baseline", "SD between days of the baseline", (0.002, 0.12)),
    unit=None,
    relative_to=VELOCITY,
)

K_CAT = Parameter("k_cat", SUBUNITS_PER_S, "size of v_max", repeats="v_max")
"""Where a user gives it, it takes the place of the amplitude, and v_max follows from it."""
PLATEAU = _velocity("plateau", meaning="velocity at saturation", signed=True, repeats="v_max")
EFFECT = _velocity("effect", meaning="change over the measured range", signed=True)
"""Only a comparison has it. Its range is the concentrations that both curves span."""


class Velocity(Readout):
    name = VELOCITY
    title = "velocity"
    sd_site = "sd"
    roles = Roles(
        baseline=_velocity("v0", meaning="velocity at zero concentration", signed=True),
        height=_velocity(
            "v_max", meaning="velocity that a saturated tip adds", signed=True, parent="amplitude"
        ),
        amplitude=_velocity(
            "amplitude",
            meaning="the scale of v_max",
            default=readout.AMPLITUDE_RANGE,
            reported=False,
        ),
        sigma=_velocity(
            "sigma", meaning="scatter between filaments", default=readout.SIGMA_RANGE, assay=True
        ),
        tau=_velocity(
            "tau",
            meaning="scatter between conditions",
            default=readout.TAU_RANGE,
            may_be_zero=True,
            assay=True,
        ),
        growth=Parameter(
            "scatter_growth",
            "",
            "how far scatter follows the speed",
            readout.GROWTH_RANGE,
            assay=True,
            reported=False,
        ),
        factor_sd=_DAY_SPEED,
        log_factor=day_effect("speed", "speed", _DAY_SPEED),
        shift_sd=_DAY_BASELINE,
        shift=day_effect("baseline", "baseline", _DAY_BASELINE),
    )
    declared = (*roles.every, *OF_ANY_LAW)


def of_the_velocity(
    values: Values, filament: Filament, velocity_unit: str, law: Law | None
) -> dict[str, Any]:
    """The quantities that follow from v0, v_max and the law, for NumPy and for JAX."""
    return (law.derive(values) if law else {}) | {
        K_CAT.name: abs(values["v_max"]) * filament.subunits_per_s(velocity_unit),
        PLATEAU.name: Velocity.predict(values, 1.0)[..., 0],
    }
