"""The examples that an empty page offers."""

import shutil
from typing import NamedTuple

from diffcap_infer.app.draft import INPUTS, Draft
from diffcap_infer.app.known import claim_named_files
from diffcap_infer.bundled import bundled_folder


class Example(NamedTuple):
    title: str
    note: str
    files: tuple[str, ...]
    known: str
    """A preset, or a config among the files."""


EXAMPLES = {
    "vasp": Example("VASP on actin", "Hansen and Mullins 2010, digitised", ("vasp.csv",), "vasp"),
    "compare": Example(
        "Two VASP curves", "With and without a Cy3 label", ("vasp.csv", "vasp_cy3.csv"), "vasp"
    ),
    "mcak": Example("MCAK", "Synthetic, a depolymerase", ("synthetic_mcak.csv",), "mcak"),
    "molecules": Example(
        "Single molecules",
        "Synthetic: a curve, tracks and dwells",
        tuple(
            f"synthetic_study{end}" for end in (".csv", ".toml", "_tracks.csv", "_tip_dwells.csv")
        ),
        "synthetic_study.toml",
    ),
}


def load_example(draft: Draft, name: str) -> None:
    draft.clear()
    (draft.folder / INPUTS).mkdir()
    for file in EXAMPLES[name].files:
        shutil.copyfile(bundled_folder("data") / file, draft.folder / INPUTS / file)
    if (known := EXAMPLES[name].known) in EXAMPLES[name].files:
        draft.reassign(draft.folder / INPUTS / known, "config", keep=False)
        claim_named_files(draft)
    else:
        draft.update({"preset": known})
    draft.example = [*draft.sources, *draft.attached, *draft.form]
