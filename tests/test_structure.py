"""Imports point only up the table of docs/architecture.md, and never run in a circle."""

import ast
from graphlib import TopologicalSorter

from curves import ROOT

PACKAGE = ROOT / "diffcap_infer"
LAYERS = (
    ("messages", "cores", "bundled", "float64", "interrupts", "program_cache", "runtime"),
    ("theory", "lattice"),
    ("experiment",),
    ("reading",),
    ("model", "config"),
    ("sampling",),
    ("analysis",),
    ("storage", "report"),
    ("pipeline",),
    ("api",),
    ("__init__", "app", "cli", "__main__"),
)
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def name_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


def imports():
    """Each module's imports from the package, the late ones too."""
    modules = {name_of(path): path for path in PACKAGE.rglob("*.py")}

    def resolved(dotted):
        name = dotted.removeprefix("diffcap_infer").lstrip(".")
        return next((n for n in (name, f"{name}.__init__".lstrip(".")) if n in modules), None)

    found = {}
    for name, path in modules.items():
        found[name] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("diffcap_infer"):
                found[name] |= {
                    resolved(f"{node.module}.{each.name}") or resolved(node.module)
                    for each in node.names
                }
    return found


def test_imports_point_up():
    def level(module):
        return LEVEL[module.partition(".")[0]]

    assert [(a, b) for a, used in imports().items() for b in used if level(b) > level(a)] == []


def test_the_pipeline_and_what_it_stores_have_no_circle():
    ours = ("pipeline", "storage", "analysis", "sampling")
    graph = {name: used for name, used in imports().items() if name.startswith(ours)}
    assert len(list(TopologicalSorter(graph).static_order())) >= len(graph) > 30
