"""The draws in ArviZ's layout, which both of its lines read.

Protein names are coordinate values, never variable names, so any text is safe.
"""

import io
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5netcdf
import h5py
import numpy as np

from diffcap_infer.analysis.results import Analysis, ProteinFit
from diffcap_infer.model.terms.velocity import Velocity
from diffcap_infer.storage.screens import as_one_chain, thinned

if TYPE_CHECKING:
    import xarray as xr

Group = dict[str, tuple[tuple[str, ...], np.ndarray]]
"""Variables by name, each with its dimensions. One named after its dimension is a coordinate."""

_SAMPLE = ("chain", "draw")


def _alike(fits: Sequence[ProteinFit]) -> Sequence[ProteinFit]:
    """The fits with equally many chains and draws."""
    if len({fit.draws["K_half"].size for fit in fits}) > 1:  # some came out of a screen
        fits = [thinned(fit) for fit in fits]
    if any(fit.diagnostics.sampler == "importance" for fit in fits):  # its draws are no chains
        fits = [as_one_chain(fit) for fit in fits]
    return fits


def _with_sds(fit: ProteinFit) -> ProteinFit:
    """The fit with each condition's mean and SD as one observation, for ArviZ to leave out."""
    pointwise = dict(fit.log_likelihood)
    for readout in fit.model.readouts:
        pointwise[readout.name] = pointwise[readout.name] + pointwise.pop(readout.sd_site, 0.0)
    return replace(fit, log_likelihood=pointwise)


def _groups(analysis: Analysis) -> dict[str, Group]:
    fits = _alike(analysis.proteins)
    names = _texts(fit.name for fit in fits)

    def by_protein(*fields: str, lacking: float = np.nan) -> Group:
        """`lacking` stands where a protein does not have the quantity."""
        each = [
            {k: x for f in fields for k, x in getattr(fit, f).items() if x.ndim < 3} for fit in fits
        ]
        group: Group = {}
        for name, like in {k: x for own in each for k, x in own.items()}.items():
            absent = np.full(like.shape, lacking)
            stack = np.moveaxis(np.array([own.get(name, absent) for own in each]), 0, -1)
            group[name] = (*_SAMPLE, "protein"), stack if stack.ndim == 3 else stack[None]
        return group | {"protein": (("protein",), names)}

    def by_condition(field: str) -> tuple[tuple[str, ...], np.ndarray]:
        return ("condition",), np.concatenate([getattr(fit.conditions, field) for fit in fits])

    counts = [len(fit.conditions) for fit in fits]
    groups = {
        "posterior": by_protein("draws", "latent") | _joined(fits, "latent", _SAMPLE, "day"),
        "prior": by_protein("prior_draws"),
        "sample_stats": _sample_stats(
            fits[:1] if analysis.shared and not analysis.groups else fits
        ),
        "observed_data": _joined(fits, "observed", ()) | {Velocity.name: by_condition("mean")},
        "constant_data": {
            **{key: by_condition(key) for key in ("concentration", "sites", "time_s", "sd", "n")},
            "protein_name": (("condition",), np.repeat(names, counts)),
        },
    }
    if all(fit.log_likelihood for fit in fits):
        groups["log_likelihood"] = _joined(
            [_with_sds(fit) for fit in fits], "log_likelihood", _SAMPLE
        )
    if all(fit.log_prior for fit in fits):
        groups["log_prior"] = by_protein("log_prior", lacking=0.0)
    if any(fit.days for fit in fits):
        groups["constant_data"] |= _days(fits, names)
    if any(fit.monomer for fit in fits):
        groups["constant_data"]["monomer"] = (
            ("condition",),
            np.concatenate(list(map(_levels, fits))),
        )
    replicates = [fit.check.replicates for fit in fits if fit.check]
    if len(replicates) == len(fits):
        on_lattice: Group = {Velocity.name: ((*_SAMPLE, "condition"), np.hstack(replicates)[None])}
        # A stored result that has no replicate for each draw gives these in their place.
        groups["lattice_replicates"], groups["posterior_predictive"] = on_lattice, dict(on_lattice)
    if all(fit.predictive for fit in fits):
        groups["posterior_predictive"] = _joined(fits, "predictive", _SAMPLE)
    for group in groups.values():
        for dimensions, values in list(group.values()):
            for dimension, size in zip(dimensions, values.shape, strict=True):
                group.setdefault(dimension, ((dimension,), np.arange(size)))
    return groups


def _joined(
    fits: Sequence[ProteinFit], field: str, leading: tuple[str, ...], last: str = ""
) -> Group:
    """The arrays of `field` that end in an axis of days or observations, protein after protein."""
    parts: dict[str, list[np.ndarray]] = {}
    for fit in fits:
        for name, values in getattr(fit, field).items():
            if values.ndim > len(leading):
                parts.setdefault(name, []).append(values)
    axes = {
        name: last or ("condition" if name == Velocity.name else f"{name}_item") for name in parts
    }
    return {name: ((*leading, axes[name]), np.concatenate(parts[name], -1)) for name in parts}


def _texts(texts: Iterable[str]) -> np.ndarray:
    return np.array([text.replace("\0", "") for text in texts], object)


def _levels(fit: ProteinFit) -> np.ndarray:
    """The monomer at each condition in µM, or NaN if the data do not give it."""
    if fit.conditions.monomer is not None:
        return fit.conditions.monomer
    return np.full(
        len(fit.conditions), np.nan if fit.curve.monomer is None else fit.curve.monomer[0]
    )


def _days(fits: Sequence[ProteinFit], names: np.ndarray) -> Group:
    labels = [_texts(fit.days.labels if fit.days else ()) for fit in fits]
    of_conditions = [
        own[fit.conditions.day] if fit.days else _texts([""] * len(fit.conditions))
        for fit, own in zip(fits, labels, strict=True)
    ]
    return {
        "day_label": (("day",), np.concatenate(labels)),
        "day_protein": (("day",), np.repeat(names, list(map(len, labels)))),
        "condition_day": (("condition",), np.concatenate(of_conditions)),
    }


def _sample_stats(fits: Sequence[ProteinFit]) -> Group:
    """Independent fits side by side are one chain of their product, whose statistics add."""
    known = dict.fromkeys(name for fit in fits for name in fit.stats)
    stacks = {k: np.array([fit.stats[k] for fit in fits if k in fit.stats]) for k in known}
    return {
        name: (_SAMPLE, stack.any(axis=0) if stack.dtype == bool else stack.sum(axis=0))
        for name, stack in stacks.items()
    }


def _attributes(analysis: Analysis, title: str, name: str) -> dict[str, Any]:
    estimates = [fit.estimates[name] for fit in analysis.proteins if name in fit.estimates]
    if not estimates or title == "log_prior":
        return {}
    return {
        "units": "; ".join(each.unit for each in estimates),
        "determined_by": "; ".join(each.determined_by for each in estimates),
    }


def write_netcdf(analysis: Analysis, path: Path) -> None:
    """Without xarray, whose import would add a tenth to a fit's time, or more beside Dask."""
    # HDF5 crashes the process if one of its own writes fails, as on a full disk.
    image = io.BytesIO()
    with h5netcdf.File(image, "w") as file:
        for title, variables in _groups(analysis).items():
            group = file.create_group(title)
            group.attrs["model"] = analysis.model.name
            group.dimensions = {
                name: len(values) for name, (dims, values) in variables.items() if dims == (name,)
            }
            for name, (dimensions, values) in variables.items():
                kind = {"O": h5py.string_dtype(), "b": np.int8}.get(values.dtype.kind, values.dtype)
                variable = group.create_variable(name, dimensions, kind)
                variable[...] = values
                variable.attrs.update(_attributes(analysis, title, name))
                if values.dtype == bool:
                    variable.attrs["dtype"] = "bool"  # how xarray marks booleans
    path.write_bytes(image.getbuffer())


def datasets(analysis: Analysis) -> "dict[str, xr.Dataset]":
    import xarray as xr

    return {
        title: xr.Dataset(
            {name: (*each, _attributes(analysis, title, name)) for name, each in variables.items()},
            attrs={"model": analysis.model.name},
        )
        for title, variables in _groups(analysis).items()
    }
