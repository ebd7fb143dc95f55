"""The examples that an empty page offers."""

import shutil
from typing import NamedTuple

from diffcap_infer.app.draft import INPUTS, Draft
from diffcap_infer.bundled import bundled_folder


class Example(NamedTuple):
    title: str
    note: str
    files: tuple[str, ...]
    preset: str


EXAMPLES = {
    "vasp": Example("VASP on actin", "Hansen and Mullins 2010, digitised", ("vasp.csv",), "vasp"),
    "compare": Example(
        "Two VASP curves", "With and without a Cy3 label", ("vasp.csv", "vasp_cy3.csv"), "vasp"
    ),
    "xmap215": Example(
        "XMAP215", "Synthetic, one row a filament", ("synthetic_xmap215.csv",), "xmap215"
    ),
    "mcak": Example("MCAK", "Synthetic, a depolymerase", ("synthetic_mcak.csv",), "mcak"),
}


def load_example(draft: Draft, name: str) -> None:
    draft.clear()
    (draft.folder / INPUTS).mkdir()
    for file in EXAMPLES[name].files:
        shutil.copyfile(bundled_folder("data") / file, draft.folder / INPUTS / file)
    draft.update({"preset": EXAMPLES[name].preset})
