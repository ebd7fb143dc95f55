"""The draws in ArviZ's layout, which both of its lines read.

Protein names are coordinate values, never variable names, so any text is safe.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5netcdf
import h5py
import numpy as np

from diffcap_infer.analysis.results import QUANTITY_UNITS, Analysis, ProteinFit

if TYPE_CHECKING:
    import xarray as xr

Group = dict[str, tuple[tuple[str, ...], np.ndarray]]
"""Variables by name, each with its dimensions. One named after its dimension is a coordinate."""

_SAMPLE = ("chain", "draw")


def _groups(analysis: Analysis) -> dict[str, Group]:
    fits = analysis.proteins
    names = np.array([fit.name.replace("\0", "") for fit in fits], object)

    def by_protein(field: str) -> Group:
        stacks = {q: np.stack([getattr(fit, field)[q] for fit in fits], -1) for q in QUANTITY_UNITS}
        return {
            name: ((*_SAMPLE, "protein"), stack if stack.ndim == 3 else stack[None])
            for name, stack in stacks.items()
        } | {"protein": (("protein",), names)}

    def by_condition(field: str) -> tuple[tuple[str, ...], np.ndarray]:
        return ("condition",), np.concatenate([getattr(fit.conditions, field) for fit in fits])

    counts = [len(fit.conditions) for fit in fits]
    groups = {
        "posterior": by_protein("draws"),
        "prior": by_protein("prior_draws"),
        "sample_stats": _sample_stats(fits[:1] if analysis.shared else fits),
        "observed_data": {"velocity": by_condition("mean")},
        "constant_data": {
            **{key: by_condition(key) for key in ("concentration", "sites", "time_s", "sd", "n")},
            "protein_name": (("condition",), np.repeat(names, counts)),
        },
    }
    replicates = [fit.check.replicates for fit in fits if fit.check]
    if len(replicates) == len(fits):
        groups["posterior_predictive"] = {
            "velocity": ((*_SAMPLE, "condition"), np.hstack(replicates)[None])
        }
    for group in groups.values():
        for dimensions, values in list(group.values()):
            for dimension, size in zip(dimensions, values.shape, strict=True):
                group.setdefault(dimension, ((dimension,), np.arange(size)))
    return groups


def _sample_stats(fits: Sequence[ProteinFit]) -> Group:
    """Independent fits side by side are one chain of their product, whose statistics add."""
    stacks = {name: np.array([fit.stats[name] for fit in fits]) for name in fits[0].stats}
    return {
        name: (_SAMPLE, stack.any(axis=0) if stack.dtype == bool else stack.sum(axis=0))
        for name, stack in stacks.items()
    }


def _attributes(analysis: Analysis, name: str) -> dict[str, Any]:
    if name not in QUANTITY_UNITS:
        return {}
    estimates = [fit.estimates[name] for fit in analysis.proteins]
    return {
        "units": "; ".join(each.unit for each in estimates),
        "determined_by": "; ".join(each.determined_by for each in estimates),
    }


def write_netcdf(analysis: Analysis, path: Path) -> None:
    """Without xarray, whose import would take a fifth of a fit's time."""
    with h5netcdf.File(path, "w") as file:
        for title, variables in _groups(analysis).items():
            group = file.create_group(title)
            group.attrs["model"] = analysis.model
            group.dimensions = {
                name: len(values) for name, (dims, values) in variables.items() if dims == (name,)
            }
            for name, (dimensions, values) in variables.items():
                kind = {"O": h5py.string_dtype(), "b": np.int8}.get(values.dtype.kind, values.dtype)
                variable = group.create_variable(name, dimensions, kind)
                variable[...] = values
                variable.attrs.update(_attributes(analysis, name))
                if values.dtype == bool:
                    variable.attrs["dtype"] = "bool"  # how xarray marks booleans


def datasets(analysis: Analysis) -> "dict[str, xr.Dataset]":
    import xarray as xr

    return {
        title: xr.Dataset(
            {name: (*each, _attributes(analysis, name)) for name, each in variables.items()},
            attrs={"model": analysis.model},
        )
        for title, variables in _groups(analysis).items()
    }
