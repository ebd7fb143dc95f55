"""A curve made ready for fitting. Every refusal of bad input happens here, before JAX loads."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from diffcap_infer.config.loading import canonical_name
from diffcap_infer.experiment.conditions import Conditions, reduce_rows
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.knowledge import RATES, Config, Spec
from diffcap_infer.experiment.options import MEAN_FIELD, Options
from diffcap_infer.messages import InputError, Notice
from diffcap_infer.model.priors import (
    DEFAULT_RANGES,
    DEFAULT_SOURCE,
    concentration_factor,
    resolve_specs,
)

_V_MAX_KEYS = ("v_max", "k_cat", "amplitude")
_DERIVED = ("K_half", "K_eff", "k_on_D", "capture_fraction", "depletion_length")


@dataclass(frozen=True, eq=False)
class Subject:
    curve: Curve
    config: Config
    conditions: Conditions
    specs: dict[str, Spec]
    notices: tuple[Notice, ...]


def prepare(curve: Curve, config: Config, options: Options) -> Subject:
    conditions, notices = reduce_rows(curve, config)
    if conditions.timed.any() and options.model != MEAN_FIELD:
        raise InputError(
            f"{curve.source}: {curve.protein!r} has rows with time_s, and only the mean-field "
            "model has a time course. Use --model mean-field, or drop the time column if the "
            "velocities are steady."
        )
    if "epsilon" in config.specs and config.specs["epsilon"].centre == 0:
        raise InputError(
            "A fit needs epsilon (or D) above zero. To switch diffusion off, fix it at a tiny "
            "value, such as --set epsilon=1e-9."
        )
    if options.noise != "normal":
        from diffcap_infer.model.sliding_fit import hyperbola, outliers

        # A typing error would otherwise set the scale of the priors.
        kept = conditions.mean[~outliers(conditions, hyperbola(conditions))]
        conditions = replace(conditions, robust_range=float(np.ptp(kept)))
    specs = resolve_specs(config, conditions, curve.velocity_unit)
    return Subject(
        curve, config, conditions, specs, (*curve.notices, *notices, *_unusual(config, conditions))
    )


def _unusual(config: Config, conditions: Conditions) -> list[Notice]:
    """Values that are more likely a slip of units than a discovery."""
    found = []
    if concentration_factor(conditions) != 1:
        found.append(f"concentrations up to {conditions.concentration.max():g} nM")
    for name, (low, high) in DEFAULT_RANGES.items():
        spec = config.specs.get(name)
        if spec and spec.kind == "measurement" and not low / 20 < spec.centre < high * 20:
            found.append(spec.stated)
    message = f"Far outside the usual range: {'; '.join(found)}. Check the units."
    return [Notice("unusual_value", message)] if found else []


def stream(seed: int, purpose: str, *conditions: Conditions) -> np.random.Generator:
    """Random numbers that depend on the data, but not on their unit, name or place in a batch."""
    shapes = [np.round(each.mean / each.scale * 1e4 + 0.1234).astype("<i8") for each in conditions]
    keys = [zlib.crc32(purpose.encode()), *(zlib.crc32(shape.tobytes()) for shape in shapes)]
    return np.random.default_rng([seed, *keys])


def shared_names(names: Sequence[str]) -> tuple[str, ...]:
    """The sampled parameters that --share names."""
    for name in names:
        if name in _DERIVED:
            raise InputError(
                f"--share: {name} follows from the rates, so it cannot be shared by itself. "
                f"Share the rates behind it, from: {', '.join(RATES)}."
            )
    canonical = (canonical_name(name, "--share") for name in names)
    return tuple(dict.fromkeys("v_max" if name == "k_cat" else name for name in canonical))


def for_joint_fit(
    subjects: Sequence[Subject], shared: Sequence[str], options: Options
) -> list[Subject]:
    """The subjects in the first one's velocity unit, with one prior for each shared parameter."""
    unit = subjects[0].curve.velocity_unit
    joint = [_in_unit(subject, unit, options) for subject in subjects]
    for name in shared:
        keys = _V_MAX_KEYS if name == "v_max" else (name,)
        held = [(key, each.specs[key]) for each in joint for key in keys if key in each.specs]
        stated = [(key, spec) for key, spec in held if spec.source != DEFAULT_SOURCE]
        key, spec = stated[0] if stated else max(held, key=lambda pair: pair[1].range95()[1])
        for other_key, other in stated:
            if other_key != key or not np.allclose(other.range95(), spec.range95(), atol=0):
                raise InputError(
                    f"--share {name}: the configs disagree about it ({spec.stated}, and "
                    f"{other.stated}). Give all proteins one value with --set, or do not share it."
                )
        joint = [
            replace(
                each, specs={k: v for k, v in each.specs.items() if k not in keys} | {key: spec}
            )
            for each in joint
        ]
    return joint


def _in_unit(subject: Subject, unit: str, options: Options) -> Subject:
    curve, config = subject.curve, subject.config
    if curve.velocity_unit == unit:
        return subject
    factor = config.filament.velocity_factor(curve.velocity_unit, unit)
    specs = {
        name: spec if name in RATES else replace(spec, unit=spec.unit or curve.velocity_unit)
        for name, spec in config.specs.items()
    }
    curve = replace(curve, velocity=curve.velocity * factor, sd=curve.sd * factor)
    return prepare(replace(curve, velocity_unit=unit), replace(config, specs=specs), options)
