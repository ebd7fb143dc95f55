"""An analysis as rows and as summary.json: the output keys that users' scripts rely on."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from diffcap_infer.analysis.least_squares import LeastSquares
from diffcap_infer.analysis.results import (
    Analysis,
    Comparison,
    Days,
    Estimate,
    ProteinFit,
    Ranking,
    ReadoutFit,
    Shape,
)
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.knowledge import Config
from diffcap_infer.experiment.text import spreadsheet_safe
from diffcap_infer.messages import Notice
from diffcap_infer.reading import curves_as_csv
from diffcap_infer.sampling.diagnostics import Diagnostics

Row = dict[str, Any]
_OF_A_POINT = "concentration_nM", "time_s", "median", "lower", "upper"
_FORMAT = 1
"""Of summary.json, whose keys are only ever added to."""


def summary_rows(analysis: Analysis) -> Iterator[Row]:
    with_monomer = any(fit.monomer for fit in analysis.proteins)
    return (
        {"protein": fit.name, "parameter": name, **_estimate(estimate)}
        | {"model": fit.model.name, "converged": fit.diagnostics.converged}
        | {"rests_on": estimate.rests_on}
        | ({"at_monomer_uM": fit.model.at_monomer} if with_monomer else {})
        for fit in (*analysis.proteins, *analysis.alternatives)
        for name, estimate in fit.estimates.items()
    )


def _estimate(estimate: Estimate) -> Row:
    keys = "median", "lower", "upper", "unit", "determined_by", "at_least", "at_most"
    return {key: getattr(estimate, key) for key in keys}


def comparison_rows(analysis: Analysis) -> Iterator[Row]:
    return map(asdict, analysis.comparisons)


def curve_rows(analysis: Analysis) -> Iterator[Row]:
    """The fitted curves with their bands, for plotting elsewhere."""
    with_monomer = any(fit.monomer for fit in analysis.proteins)
    for fit in analysis.proteins:
        for band in (*fit.bands, *(fit.monomer.bands if fit.monomer else ())):
            points = np.c_[band.concentration, band.time_s, band.median, band.lower, band.upper]
            for index, point in enumerate(points.tolist()):
                row: Row = {"protein": fit.name, "sites": band.sites}
                row |= zip(_OF_A_POINT, point, strict=True)
                row["unit"] = fit.curve.velocity_unit
                if with_monomer:
                    row["monomer_uM"] = None if band.monomer is None else float(band.monomer[index])
                yield row


def check_rows(analysis: Analysis) -> list[Row]:
    return [
        {
            "protein": fit.name,
            "model": fit.model.name,
            "verdict": fit.check.verdict,
            "max_model_gap": fit.check.max_model_gap,
            **{f"p_{name}": p for name, p in fit.check.p_values.items()},
            "reason": fit.check.reason,
        }
        for fit in (*analysis.proteins, *analysis.alternatives)
        if fit.check
    ]


def warning_rows(analysis: Analysis) -> list[Row]:
    fitted = [
        {"protein": fit.name, "model": fit.model.name, **_warning(notice)}
        for fit in (*analysis.proteins, *analysis.alternatives)
        for notice in fit.notices
    ]
    return fitted + [
        {"protein": f.curve.protein, "model": "", "code": "not_fitted", "message": f.message}
        for f in analysis.failures
    ]


def _warning(notice: Notice) -> Row:
    return {"code": notice.code, "message": notice.message}


def csv_lines(rows: Iterable[Mapping[str, Any]], missing: str = "") -> Iterator[str]:
    """At full precision, with users' text kept from running as a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return spreadsheet_safe(value)
        return missing if value is None or value != value else value

    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for index, row in enumerate(rows):
        if not index:
            plain.writerow(row)
        # A spreadsheet that splits on ; or a tab would otherwise start a new cell inside a name.
        risky = any(isinstance(v, str) and {";", "\t", "\r"} & set(v) for v in row.values())
        (quoted if risky else plain).writerow(map(cell, row.values()))
        yield text.getvalue()
        text.seek(0)
        text.truncate()


def data_csv(curves: Sequence[Curve], configs: Sequence[Config]) -> str:
    """The data as read."""
    return curves_as_csv(curves, [(config.filament, config.sites) for config in configs])


def summary_json(analysis: Analysis) -> Iterator[str]:
    """In pieces, a protein at a time. Numbers that are not finite are null."""

    def spelt_out(item: ProteinFit | Comparison) -> Any:
        return _finite(_protein(item) if isinstance(item, ProteinFit) else _comparison(item))

    encoder = json.JSONEncoder(indent=1, allow_nan=False, default=spelt_out)
    return encoder.iterencode(_document(analysis))


def _document(analysis: Analysis) -> Row:
    options = analysis.options
    document: Row = {
        "format": _FORMAT,
        "model": analysis.model.name,
        "interval": options.interval,
        "noise": options.noise,
        "seed": options.seed,
        "check_budget": options.check_budget,
        "versions": analysis.versions,
        "proteins": {fit.name: fit for fit in analysis.proteins},
        "failures": {each.curve.protein: each.message for each in analysis.failures},
        "comparisons": analysis.comparisons,
    }
    if analysis.alternatives:
        models = document["models"] = {}
        for fit in (*analysis.proteins, *analysis.alternatives):
            models.setdefault(fit.model.name, {"proteins": {}})["proteins"][fit.name] = fit
        document["model_ranking"] = {each.protein: _ranking(each) for each in analysis.rankings}
    if analysis.explanations:
        document["explanations"] = [asdict(each) for each in analysis.explanations]
    if analysis.pair_fits:
        document["pair_fits"] = _pair_fits(analysis)
    if analysis.sharing:
        document["sharing"] = {"shared": analysis.shared, **_ranking(analysis.sharing)}
        document["sharing"]["joint_fits"] = [each._asdict() for each in analysis.joint_fits]
    return _finite(document)


def _pair_fits(analysis: Analysis) -> Row:
    """A curve with factors may have several references, so its key names the reference too."""
    with_factors = {fit.name for fit in analysis.proteins if fit.curve.factors}
    found = {}
    for pair in analysis.pair_fits:
        key = pair.protein
        if key in with_factors:
            key = f"{pair.protein} against {pair.reference}"
        found[key] = {"common_days": pair.common_days, **_diagnostics(pair.diagnostics)}
    return found


def _protein(fit: ProteinFit) -> Row:
    check, corrected, molecules = fit.check, fit.corrected, fit.config.molecules
    return {
        "source": fit.curve.source,
        "construct": fit.curve.construct or fit.name,
        "factors": fit.curve.factors,
        "filament": fit.config.filament.name,
        "config": fit.config.name,
        "terms": [term.name for term in fit.model.terms],
        "parameters": _parameters(fit.estimates),
        "combinations": fit.combinations,
        "least_squares": {kind: _least_squares(each) for kind, each in fit.least_squares.items()},
        "shape": fit.shape and _shape(fit, fit.shape),
        "diagnostics": _diagnostics(fit.diagnostics)
        | {"refits": [asdict(each) | {"usable": each.usable} for each in fit.refit_diagnostics]},
        "days": fit.days and _days(fit.days),
        "monomer": _monomer(fit),
        "readouts": {name: _readout(each) for name, each in fit.readouts.items()},
        "molecules": molecules and {name: part.count for name, part in molecules.observed.items()},
        "versions": fit.versions,
        "check": check
        and {
            key: getattr(check, key)
            for key in ("verdict", "max_model_gap", "reason", "p_values", "draws", "unfinished")
        },
        "correction": corrected
        and {key: getattr(corrected, key) for key in ("rounds", "settled", "gap_before")},
        "warnings": [_warning(notice) for notice in fit.notices],
        "priors": {
            name: {"kind": spec.kind, "range95": spec.range95(), "source": spec.source}
            | ({"tied_to": spec.tied_to} if spec.tied_to else {})
            for name, spec in fit.specs.items()
        },
    }


def _parameters(estimates: Mapping[str, Estimate]) -> Row:
    return {
        name: {key: value for key, value in _estimate(estimate).items() if value is not None}
        | ({"rests_on": estimate.rests_on} if estimate.rests_on else {})
        for name, estimate in estimates.items()
    }


def _least_squares(found: LeastSquares) -> Row:
    values = {name: {"value": x, "se": found.errors[name]} for name, x in found.values.items()}
    return values | {key: getattr(found, key) for key in ("r_squared", "dof", "ambiguous")}


def _shape(fit: ProteinFit, shape: Shape) -> Row:
    return {
        "failure": shape.failure or None,
        "p_values": shape.p_values,
        "predicted_hill": dict(zip(("median", "lower", "upper"), shape.slope, strict=False))
        or None,
        "wild_nM": fit.conditions.concentration[list(shape.wild)].tolist(),
        "without_wild": fit.without_wild and _parameters(fit.without_wild.estimates),
    }


def _monomer(fit: ProteinFit) -> Row | None:
    if fit.model.law is None or fit.monomer is None:
        return None
    return {
        "law": fit.model.law.name,
        "at_uM": fit.model.at_monomer,
        "aic_above_best": fit.monomer.behind_best,
        "disfavoured": fit.monomer.disfavoured,
    }


def _readout(readout: ReadoutFit) -> Row:
    found = readout.half_maxima
    return {
        "joined": not found.conflict,
        "direction": None if found.conflict else readout.direction,
        "half_maximum_nM": found.own,
        "velocity_half_maximum_nM": found.velocity,
        "ratio_range95": found.ratio,
    }


def _diagnostics(diagnostics: Diagnostics) -> Row:
    return asdict(diagnostics) | {"converged": diagnostics.converged}


def _days(days: Days) -> Row:
    def interval(values: Any) -> Row:
        return dict(zip(("median", "lower", "upper"), map(float, values), strict=True))

    return {
        "effects": {
            label: {name: interval(each[index]) for name, each in days.effects.items()}
            for index, label in enumerate(days.labels)
        },
        "new_day": {name: interval(each) for name, each in days.new_day.items()},
    }


def _comparison(comparison: Comparison) -> Row:
    row = asdict(comparison)
    contrast = {key: row.pop(key) for key in ("median", "lower", "upper")}
    return row | {"ratio": None, "difference": None, comparison.kind: contrast}


def _ranking(ranking: Ranking) -> Row:
    return {key: value for key, value in asdict(ranking).items() if key != "protein"}


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
