"""The single-molecule tables of a config, and the files that they name."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from diffcap_infer.config.molecule_settings import TABLES, Settings
from diffcap_infer.experiment.filament import Filament
from diffcap_infer.experiment.knowledge import Spec
from diffcap_infer.experiment.molecules import (
    MEASURES,
    Count,
    Molecules,
    Tracks,
    protofilaments_of,
)
from diffcap_infer.messages import InputError, Notice


def load_molecules(
    document: Mapping[str, Any],
    folder: Path,
    label: str,
    filament: Filament,
    specs: Mapping[str, Spec],
) -> Molecules | None:
    """What the config `document` in `folder` holds, or None. `specs` is all else that is known."""
    Settings(document, "camera", label)
    tables = {name: Settings(document, name, label) for name in MEASURES if name in document}
    if not tables:
        return None
    parts, notices = _read_files(tables, folder)
    for name, settings in tables.items():
        if "count" in TABLES[name]:
            parts[name] = _count(settings, filament, parts.get("tracks"))
    notices += _left_out(tables) + _given_twice(tables, parts, specs)
    return Molecules(**parts, notices=tuple(dict.fromkeys(notices)))


def _read_files(
    tables: Mapping[str, Settings], folder: Path
) -> tuple[dict[str, Any], list[Notice]]:
    # Most configs name no file, and need not wait for SciPy.
    from diffcap_infer.reading.molecules import read_dwells, read_tracks

    parts: dict[str, Any] = {}
    notices: list[Notice] = []
    sources = {
        name: _source(each, folder) for name, each in tables.items() if "file" in TABLES[name]
    }
    for name, (path, sheet) in sources.items():
        settings = tables[name]
        if name == "tracks":
            pixel_um = settings.positive("pixel_um") if "pixel_um" in settings else None
            parts[name], parts["lattice_dwells"], found = read_tracks(
                path, settings.camera(), pixel_um, sheet
            )
        else:
            parts[name], found = read_dwells(path, settings.camera(), sheet)
        notices += found
    tip = sources.get("tip_dwells")
    for name, (path, sheet) in sources.items():
        if tip and name != "tip_dwells" and path.samefile(tip[0]) and sheet == tip[1]:
            raise InputError(
                f"{tables['tip_dwells'].where}: [{name}] names the same file. A visit is either on "
                "the lattice or at the tip, so give each kind a file or a sheet of its own."
            )
    if {"tracks", "lattice_dwells"} <= tables.keys():
        message = (
            "Both [tracks] and [lattice_dwells] hold lattice dwells, perhaps of the same "
            "molecules. Only those of [lattice_dwells] were used, and the tracks give D alone."
        )
        notices.append(Notice("dwells_given_twice", message))
    return parts, notices


def _source(settings: Settings, folder: Path) -> tuple[Path, str | None]:
    sheet = settings.text("sheet") if "sheet" in settings else None
    return folder / os.path.expanduser(settings.text("file")), sheet


def _count(settings: Settings, filament: Filament, tracks: Tracks | None) -> Count:
    camera, count = settings.camera(), settings.whole("count", least=0)
    if tracks and tracks.camera.exposure_s == camera.exposure_s:
        camera = replace(camera, missed=tracks.camera.missed)
    rows: float = protofilaments_of(filament)
    if "protofilaments" in settings:
        rows = settings.positive("protofilaments")
    if settings.name == "landings":
        length = settings.positive("filament_um")
        sites, watched = length / filament.spacing_um, f"{length:g} µm of filament"
    else:
        sites = settings.whole("ends")
        watched = f"{sites:,} end{'s' * (sites != 1)}"
    labelled = settings.positive("labelled_fraction", 1) if "labelled_fraction" in settings else 1.0
    observed = Count(
        camera,
        count,
        settings.positive("concentration_nM"),
        sites * rows,
        settings.positive("duration_s"),
        labelled,
        f"{watched} with {rows:g} protofilaments",
    )
    if observed.exposure <= 0:
        raise InputError(
            f"{settings.where}: in duration_s = {observed.duration_s:g}, no visit can begin and "
            f"last {camera.shortest_frames} frames of {camera.frame_s:g} s. Check these numbers."
        )
    return observed


def _left_out(tables: Mapping[str, Settings]) -> list[Notice]:
    notices = []
    timed = [name for name in tables if name != "tracks" or "lattice_dwells" not in tables]
    if unbleached := [f"[{name}]" for name in timed if "bleaching_per_s" not in tables[name]]:
        message = (
            f"No bleaching rate is given for {', '.join(unbleached)}, so every molecule that "
            "vanishes was taken to have left. The off-rates are then too high by the bleaching "
            "rate. Measure it on immobilised molecules in the same light, and add bleaching_per_s "
            "under [camera]; give 0 if it is negligible."
        )
        notices.append(Notice("bleaching_not_given", message))
    if "tracks" in tables and "exposure_s" not in tables["tracks"]:
        message = (
            "No exposure_s is given, so each exposure was taken to fill its frame. A shorter one "
            "would lower the fitted localisation error, and hardly change D."
        )
        notices.append(Notice("exposure_not_given", message))
    return notices


def _given_twice(
    tables: Mapping[str, Settings], parts: Mapping[str, Any], specs: Mapping[str, Spec]
) -> list[Notice]:
    notices = []
    for name in parts:
        rate, table = MEASURES[name], name if name in tables else "tracks"
        spec = specs.get(rate)
        if spec and spec.kind == "measurement":
            problem = (
                f"is measured twice: by [{table}], and as {spec.stated}. Both were used. If that "
                "value came from the same molecules, they count double and the interval is too "
                "narrow: remove it."
            )
        elif spec and spec.kind == "fixed":
            problem = (
                f"is fixed by {spec.stated}, so [{table}] cannot change it. Remove that value to "
                "let the molecules decide."
            )
        else:
            continue
        notices.append(Notice("measured_twice", f"{rate} {problem}"))
    return notices
