"""The examples that an empty page offers."""

from typing import NamedTuple

from diffcap_infer.app import drops, edits
from diffcap_infer.app.draft import Draft
from diffcap_infer.app.store import Edit
from diffcap_infer.bundled import bundled_folder


class Example(NamedTuple):
    title: str
    note: str
    files: tuple[str, ...]
    preset: str = ""


EXAMPLES = {
    "vasp": Example("VASP on actin", "Hansen and Mullins 2010, digitised", ("vasp.csv",), "vasp"),
    "compare": Example(
        "Two VASP curves", "With and without a Cy3 label", ("vasp.csv", "vasp_cy3.csv"), "vasp"
    ),
    "days": Example(
        "Three days",
        "Synthetic: a mutant against wild type",
        ("synthetic_days_wt.csv", "synthetic_days_mutant.csv"),
    ),
    "conditions": Example(
        "Two salts",
        "Synthetic: two proteins, three days, one control",
        ("synthetic_conditions.csv",),
    ),
    "cross": Example(
        "VASP, with actin varied",
        "Two titrations in one fit, digitised",
        ("vasp_cross.csv",),
        "vasp",
    ),
    "dwells": Example(
        "VASP with dwell times",
        "Its curve and a histogram, digitised",
        ("vasp.csv", "vasp_dwells.toml", "vasp_tip_dwells.csv"),
    ),
    "mcak": Example("MCAK", "Synthetic, a depolymerase", ("synthetic_mcak.csv",), "mcak"),
    "molecules": Example(
        "Single molecules",
        "Synthetic: a curve, tracks and dwells",
        tuple(
            f"synthetic_study{end}" for end in (".csv", ".toml", "_tracks.csv", "_tip_dwells.csv")
        ),
    ),
}


def load_example(edit: Edit, name: str) -> None:
    example, draft = EXAMPLES[name], Draft()
    files = [(file, bundled_folder("data") / file) for file in example.files]
    drops.drop(Edit(draft, edit.folder), files)
    if example.preset:
        draft.form["preset"] = example.preset
    draft.example = [*(str(table.id) for table in draft.tables), *draft.attached, *draft.form]
    edits.replace_all(edit, draft, "The example has replaced what was on this page.")
