"""The draft as the pipeline reads it: its curves, and what still stands in the way of a fit."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from diffcap_infer.app import entries, fields, known, tables
from diffcap_infer.app.controls import in_page_words
from diffcap_infer.app.draft import Draft
from diffcap_infer.app.known import Remarks, Values
from diffcap_infer.app.points import Point, cells_of, points_of
from diffcap_infer.app.quantities import MEASUREMENTS
from diffcap_infer.app.recipe import Recipe
from diffcap_infer.experiment.addresses import construct_of
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.factors import level_words, name_and_unit
from diffcap_infer.experiment.filament import FILAMENTS, Filament
from diffcap_infer.experiment.knowledge import Config
from diffcap_infer.messages import InputError, Notice, grouped
from diffcap_infer.report.names import count, listing
from diffcap_infer.report.sentences import label

APART = "*apart*"
"""The choice of no reference."""
_QUICK_BYTES, _QUICK_PROTEINS = 2_000_000, 200
"""More than this is read again for a plan only when the fit is asked for."""
_WILD_TYPE = re.compile(r"(?i)(?<![a-z])(wt|wild.?type|control)(?![a-z])")


@dataclass
class Preview:
    data: tables.Data = field(default_factory=lambda: tables.Data({}))
    points: list[Point] = field(default_factory=list)
    known: dict[str, Values] = field(default_factory=lambda: {"": {}})
    """What is in force, by scope."""
    remarks: Remarks = field(default_factory=Remarks)
    problem: str = ""
    """What stands in the way of a fit, and belongs to no table and no control."""
    cautions: dict[Notice, list[str]] = field(default_factory=dict)
    """What the plan warns of, beyond the readers, with the proteins."""
    configs: dict[str, Config] = field(default_factory=dict)
    """By protein, once there is a plan."""
    reference: str = APART
    recipe: Recipe | None = None
    """None unless a fit can start."""

    @property
    def curves(self) -> list[Curve]:
        return self.data.curves

    @property
    def proteins(self) -> list[str]:
        return [curve.protein for curve in self.curves]

    @property
    def kept(self) -> list[str]:
        """The names of the curves that have a point left."""
        out = Counter(point.curve for point in self.points if point.out)
        return [c.protein for index, c in enumerate(self.curves) if out[index] < len(c.velocity)]

    @cached_property
    def kept_curves(self) -> list[Curve]:
        kept = set(self.kept)
        return [curve for curve in self.curves if curve.protein in kept]

    @property
    def constructs(self) -> list[str]:
        """The proteins that have a point left, without their conditions."""
        return list(dict.fromkeys(construct_of(c) for c in self.kept_curves))

    @property
    def levels(self) -> dict[str, fields.Field]:
        """The menu of each factor's reference level, by its control. The first is the default."""
        found: dict[str, dict[str, str]] = {}
        for curve in self.kept_curves:
            for header, level in curve.factors.items():
                found.setdefault(header, {})[f"{header}={level}"] = level_words(header, level)
        return {
            f"reference_level.{header.replace('@', '')}": fields.Field(
                f"Reference level of {name_and_unit(header)[0]}", choices=choices
            )
            for header, choices in found.items()
            if len(choices) > 1
        }

    @property
    def has_monomer(self) -> bool:
        """Whether some curve has several levels of tubulin or actin."""
        return any(c.monomer is not None and np.ptp(c.monomer) > 0 for c in self.curves)

    @property
    def settings(self) -> dict[str, fields.Field | fields.Number]:
        """Those that bear on this fit."""
        return (
            fields.FITTING
            | (fields.OF_MONOMER if self.has_monomer else {})
            | (fields.COMPARING if self.reference != APART else {})
        )

    @property
    def conditions(self) -> int:
        return len({tuple(curve.factors.items()) for curve in self.kept_curves})

    @property
    def title(self) -> str:
        names = [label(name) for name in self.constructs if name != self.reference]
        title = listing(names, most=3) or label(self.reference)
        if names and self.reference != APART:
            title += f" against {label(self.reference)}"
        return f"{title} in {self.conditions} conditions" if self.conditions > 1 else title

    @property
    def size(self) -> int:
        """How many points are fitted. A control that serves several curves counts once."""
        every = sum(len(curve.velocity) for curve in self.curves)
        if any(piece.is_control for pieces in self.data.pieces for piece in pieces):
            every = len({cell for pieces in self.data.pieces for cell in cells_of(pieces)})
        return every - len(self.out)

    @property
    def out(self) -> set[str]:
        """The controls of the points that are left out."""
        return {point.control for point in self.points if point.out}

    @property
    def filament(self) -> Filament:
        return next((c.filament for c in self.configs.values()), FILAMENTS["microtubule"])

    @property
    def basis(self) -> str:
        """The filament and how much is known, to be seen beside the button."""
        configs = self.configs.values()
        values = len({name for config in configs for name in config.specs})
        things = [count(values, "known value")] if values else []
        if any(config.molecules for config in configs):
            things.append("single molecules")
        filaments = listing(sorted({config.filament.name for config in configs}))
        return f"{filaments.capitalize()}, with {listing(things or ['no measurements'])}"


def preview_of(draft: Draft, folder: Path, thorough: bool = False) -> Preview:
    """Where a fit can start, this writes its list of tables and its configs into `folder`."""
    data = tables.read(draft, folder)
    preview = Preview(data, points_of(draft, data))
    preview.reference = _reference(draft, preview)
    remarks, kept = preview.remarks, preview.kept
    preview.known = known.in_force(draft, folder, preview.curves, remarks)
    used = _used(preview.known, kept)
    for scope, values in used.items():
        known.check_complete(values, scope, remarks)
    keywords = _settings(draft, preview)
    if remarks.errors or not (data.curves and data.is_whole):
        return preview

    tables.write_list(draft, folder)
    if configs := known.write_configs(draft, folder, used):
        keywords["config"] = configs
    if out := [str(point.number) for point in preview.points if point.out]:
        keywords["leave_out"] = ",".join(out)
    recipe = Recipe([tables.LIST], keywords | tables.across_tables(draft))
    size = sum(reading.entry.file.stat().st_size for reading in data.readings.values())
    try:
        if thorough or (size < _QUICK_BYTES and len(kept) <= _QUICK_PROTEINS):
            _try_plan(recipe, folder, preview)
        preview.recipe = recipe
    except InputError as error:
        text = without_folders(in_page_words(error), draft, folder)
        if control := _control_of(error, draft, used):
            remarks.errors[control] = text
        else:
            preview.problem = f"{label(error.protein)}: {text}" if error.protein else text
    return preview


def without_folders(text: str, draft: Draft, folder: Path) -> str:
    """Messages name an attached file by its path, and the app's folders mean nothing to users."""
    text = text.replace(f"{folder}{os.sep}", "")
    for file in (file for files in draft.attached.values() for file in files):
        text = text.replace(str(Path(file)), Path(file).name)
    return text


def _used(found: dict[str, Values], kept: list[str]) -> dict[str, Values]:
    """What is known for all is not needed by itself if every protein has entries of its own."""
    used = {scope: values for scope, values in found.items() if scope[1:] in kept}
    return used if kept and len(used) == len(kept) else {"": found[""]} | used


def _reference(draft: Draft, preview: Preview) -> str:
    names = preview.constructs
    if len(preview.kept) < 2:
        return APART
    if draft.text("reference") in (*names, APART):
        return draft.text("reference")
    return next(filter(_WILD_TYPE.search, names), names[0])


def _settings(draft: Draft, preview: Preview) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    remarks = preview.remarks
    if preview.reference != APART:
        keywords["reference"] = preview.reference
        for name, menu in preview.levels.items():
            if (chosen := draft.text(name)) in menu.choices:
                keywords.setdefault("reference_level", []).append(chosen)
            elif chosen:
                remarks.cautions[name] = f"You chose {chosen}, which has no points now."
    for name, about in preview.settings.items():
        if not (text := draft.text(name)):
            continue
        if isinstance(about, fields.Number):
            keywords[name] = remarks.understand(name, partial(entries.number, text, about))
        elif about.choices and text not in about.choices:
            remarks.errors[name] = f"{text!r} is not on offer. Choose again."
        else:
            keywords[name] = float(text) if name == "interval" else text
    if "check" in keywords:
        keywords["check"] = False
    return keywords


def _try_plan(recipe: Recipe, folder: Path, preview: Preview) -> None:
    plan = recipe.plan(folder)
    preview.configs = {protein.curve.protein: protein.config for protein in plan.proteins}
    shown = {notice for curve in preview.curves for notice in curve.notices}
    warnings = [
        (failure.curve.protein, failure.refusal or Notice("not_fitted", failure.message))
        for failure in plan.failures
    ]
    for protein in plan.proteins:
        for notice in (*protein.curve.notices, *protein.notices):
            if notice not in shown and notice.code != "points_left_out":
                warnings.append((protein.curve.protein, notice))
    preview.cautions = grouped(warnings)


def _control_of(error: InputError, draft: Draft, used: dict[str, Values]) -> str:
    """The control at which the pipeline's refusal belongs, if there is one."""
    setting = error.field
    if setting and setting.option in fields.SETTINGS:
        return setting.option
    for cure in () if setting else error.remedy.settings[:1]:
        if cure.option in fields.SETTINGS:
            return cure.option
        if cure.option == "merge":
            return "read.merge"
    scopes = {known.config_name(number): scope for number, scope in enumerate(used)}
    scope = scopes.get(Path(error.source).name, "")
    key = setting.parameter if setting else ""
    table, _, name = key.partition(".")
    if name in fields.MOLECULE_NUMBERS["camera"]:
        key = f"camera.{name}"
    if table in fields.MOLECULE_FILES and name in ("", "file"):
        key = f"{table}.file"
    if given := used.get(scope, {}).get(key):
        scope = given.scope
    if key in MEASUREMENTS and given and given.source == known.TYPED:
        return f"{key}.value{scope}"
    group = fields.MOLECULE_NUMBERS.get(key.partition(".")[0]) or fields.FILE_OPTIONS.get(table, {})
    if name in group:
        return key + scope
    if table in fields.MOLECULE_FILES:
        return table + scope
    for control, files in draft.attached.items():
        if any(str(Path(file)) in error.cause for file in files):
            return control
    return f"config{scope}" if error.source and f"config{scope}" in draft.attached else ""
