"""From what the user names to subjects: files, and each protein's config."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from diffcap_infer.analysis.results import Failure
from diffcap_infer.config.loading import load_config
from diffcap_infer.experiment.curve import ROW_FIELDS, Curve
from diffcap_infer.experiment.filament import SUBUNITS_PER_S
from diffcap_infer.experiment.knowledge import Config
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import InputError, Notice, unknown_name
from diffcap_infer.model.subject import Subject, prepare
from diffcap_infer.reading import ReadOptions, read_curves

ConfigChoice: TypeAlias = str | Path | Mapping[str, str | Path] | None
"""One config for all proteins, or one for each by name, with "*" for the rest."""
Overrides: TypeAlias = Mapping[str, str | float] | Sequence[str] | None
EVERY_OTHER = "*"


@dataclass(frozen=True)
class Setup:
    config: ConfigChoice = None
    overrides: Overrides = None
    filament: str | None = None
    sites: int | None = None

    def configs(self, curves: Sequence[Curve]) -> list[Config]:
        given = self.config if isinstance(self.config, Mapping) else {EVERY_OTHER: self.config}
        names = [curve.protein for curve in curves]
        for name in given:
            if name not in (*names, EVERY_OTHER):
                raise unknown_name("protein", str(name), names, "--config")
        loaded = {
            name: load_config(given.get(name), self.overrides, self.filament, self.sites)
            for name in (*given, EVERY_OTHER)
        }
        return [loaded.get(name, loaded[EVERY_OTHER]) for name in names]

    def overruled(self, protein: str) -> list[Notice]:
        """A warning if --set replaces something in this protein's own config."""
        if not isinstance(self.config, Mapping) or protein not in self.config:
            return []
        own, general = load_config(self.config[protein]), load_config(None, self.overrides)
        names = sorted(own.specs.keys() & general.specs.keys())
        message = (
            f"--set applies to every protein, and replaced {', '.join(names)} from this one's "
            "config. To keep its own value, move the others' into a general --config."
        )
        return [Notice("config_overruled", message)] if names else []


def read_options(keywords: Mapping[str, Any], others: Sequence[str] = ()) -> ReadOptions:
    """`others` are the caller's own keywords, for the message about a misspelt one."""
    known = list(ReadOptions.__dataclass_fields__)
    for name in keywords:
        if name not in known:
            raise unknown_name("option", name, [*others, *known])
    return ReadOptions(**keywords)


def take_in(
    data: Any, reading: ReadOptions, setup: Setup, options: Options, strict: bool
) -> tuple[list[Subject], list[Failure]]:
    """Unless `strict`, a bad file or curve is set aside as long as a good one remains."""
    curves, failures = _read(data, reading, strict)
    subjects = []
    for curve, config in zip(curves, setup.configs(curves), strict=True):
        try:
            curve = replace(curve, notices=(*curve.notices, *setup.overruled(curve.protein)))
            subjects.append(prepare(curve, config, options))
        except InputError as error:
            if strict:
                raise
            failures.append(Failure(curve, str(error)))
    if not subjects:
        raise InputError(failures[0].message)
    return subjects, failures


def _read(data: Any, reading: ReadOptions, strict: bool) -> tuple[list[Curve], list[Failure]]:
    try:
        return read_curves(data, reading), []
    except InputError:
        files = isinstance(data, list | tuple) and all(isinstance(s, str | Path) for s in data)
        # A mistyped name is better mended before a long run than reported after it.
        if strict or not files or not all(Path(source).is_file() for source in data):
            raise
        good, failures = [], []
        for source in data:
            try:
                read_curves(source, reading)
                good.append(source)
            except InputError as error:
                empty: dict[str, Any] = dict.fromkeys(ROW_FIELDS, np.empty(0))
                name = str(source).encode(errors="replace").decode()
                failures.append(Failure(Curve(name, SUBUNITS_PER_S, **empty), str(error)))
        if not good or not failures:
            raise
        return read_curves(good, reading), failures
