"""Series against the monomer whose titles give the protein, as "no VASP" and "+50 nM VASP" do."""

import numpy as np

from diffcap_infer.experiment.units import in_micromolar
from diffcap_infer.reading.cells.grid import listed, quoted
from diffcap_infer.reading.names.condition_words import mentions_in
from diffcap_infer.reading.names.name_words import parse_name
from diffcap_infer.reading.tables.parts import TITRATED, Part, Rows, names_control, stacked

_SIGNS = "+-−– "
_WITH = ("with ", "plus ")


def take_doses(part: Part) -> None:
    """If every title gives a dose, that becomes the concentration, beside the monomer's."""
    monomer = part.titrated_monomer if part.placed and part.rows else ""
    if not monomer or part.options.monomer_column == "none":
        return
    doses = {title: dose for title in part.rows if (dose := _dose(title))}
    if len(doses) < len(part.rows) or len({amount for _, amount in doses.values()}) < 2:
        return
    pieces: dict[str, list[Rows]] = {}
    for title, (protein, amount) in doses.items():
        rows = {key: each for key, each in part.rows[title].items() if key != TITRATED}
        rows["monomer"] = in_micromolar(rows["concentration"])
        rows["concentration"] = np.full(len(rows["row"]), amount)
        pieces.setdefault(protein, []).append(rows)
    part.rows, part.monomer = {name: stacked(own) for name, own in pieces.items()}, monomer
    said = (f"{amount:g} nM from {quoted(title)}" for title, (_, amount) in doses.items())
    part.facts.append(f"that concentration is the monomer's, and the protein's is {listed(said)}")


def _dose(title: str) -> tuple[str, float] | None:
    """The protein that a title names and its concentration in nM. A control keeps its own name."""
    if names_control(title):
        return title, 0.0
    if title[:1] in "-−–" and title.strip(_SIGNS):
        return f"no {title.strip(_SIGNS).split()[0]}", 0.0
    name = parse_name(title)
    # A salt, a nucleotide or a drug is a condition, and no protein.
    if len(name.amounts) != 1 or not name.amounts[0].certain or _names_a_condition(title):
        return None
    words = " ".join(name.phrases(name.amounts)).strip(_SIGNS)
    for word in _WITH:
        words = words.removeprefix(word)
    return words, name.amounts[0].nanomolar


def _names_a_condition(title: str) -> bool:
    return bool(mentions_in(title.lstrip(_SIGNS)))
