"""Lists what a program can rely on. At a release, store the list:

python tests/api/surface.py > tests/api/released/VERSION.txt
"""

import importlib
import inspect
import json
import tempfile
from pathlib import Path

import h5netcdf
import pandas as pd
import typer

import diffcap_infer as dc
from diffcap_infer import cli

DATA = Path(__file__).parents[2] / "data"
DOCUMENTED = (
    "theory",
    "theory.rates",
    "theory.limits",
    "theory.michaelis_menten",
    "theory.ode",
    "lattice",
    "bundled",
)


def arguments(name, function):
    yield name
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        if p.kind is not p.VAR_KEYWORD:
            default = (
                "" if p.default is p.empty else f" = {getattr(p.default, '__name__', p.default)!r}"
            )
            yield f"{name}({'*' if p.kind is p.KEYWORD_ONLY else place}: {p.name}{default})"


def names():
    for path in ("", *(f".{each}" for each in DOCUMENTED)):
        module = importlib.import_module(f"diffcap_infer{path}")
        own = (
            name
            for name, item in vars(module).items()
            if name[0] != "_" and getattr(item, "__module__", "") == module.__name__
        )
        for name in getattr(module, "__all__", own):
            item = getattr(module, name)
            plain = inspect.isfunction(inspect.unwrap(item)) or hasattr(item, "_fields")
            yield from arguments(f"dc{path}.{name}", item) if plain else [f"dc{path}.{name}"]
    for name, item in vars(dc.Fit).items():
        if name[0] != "_":
            yield from arguments(f"Fit.{name}", item) if callable(item) else [f"Fit.{name}"]


def flags():
    for name, command in typer.main.get_command(cli.app).commands.items():
        for p in command.params:
            # Once an option can be repeated, None stands for what was an empty default.
            defaults = (p.default, "") if p.multiple and p.default is None else (p.default,)
            for option in (*p.opts, *p.secondary_opts):
                yield from (f"diffcap {name} {option} [{default}]" for default in defaults)


def keys(path, item):
    if isinstance(item, dict):
        for key, value in item.items():
            yield f"{path}/{key}"
            yield from keys(f"{path}/{key}", value)
    elif isinstance(item, list) and not path.endswith("warnings"):
        for value in item:
            yield from keys(f"{path}/*", value)


def outputs(fit, folder):
    """Of a comparison of vasp_cy3 with vasp."""
    fit.save(folder)
    yield from (file.relative_to(folder).as_posix() for file in folder.rglob("*"))
    yield from keys("summary.json", json.loads((folder / "summary.json").read_text()))
    tables = {file.name: pd.read_csv(file) for file in folder.glob("*.csv")}
    tables |= {
        name: getattr(fit, name)() for name in ("summary", "comparisons", "warnings", "check")
    }
    tables["design"] = dc.design(fit, protein="vasp")
    tables["predict"] = dc.predict([5], config="xmap215")
    tables["simulate"] = dc.simulate([5], config="xmap215", filaments=1)
    yield from (f"{name}: {column}" for name, table in tables.items() for column in table)
    with h5netcdf.File(folder / "posterior.nc") as file:
        for title, group in file.groups.items():
            yield from (f"{title}.{k}{x.dimensions}" for k, x in group.variables.items())


def surface():
    fit = dc.compare(DATA / "vasp.csv", DATA / "vasp_cy3.csv", config="vasp")
    with tempfile.TemporaryDirectory() as folder:
        return {*names(), *flags(), *outputs(fit, Path(folder) / "out")}


if __name__ == "__main__":
    print("\n".join(sorted(surface())))
