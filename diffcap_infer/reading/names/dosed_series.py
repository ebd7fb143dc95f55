"""Series against the monomer whose titles give the protein, as "no VASP" and "+50 nM VASP" do."""

import numpy as np

from diffcap_infer.experiment.units import in_micromolar
from diffcap_infer.reading.cells.cell_text import CONTROL
from diffcap_infer.reading.cells.grid import listed, quoted
from diffcap_infer.reading.names.condition_words import is_usual_factor, mentions_in
from diffcap_infer.reading.names.name_words import parse_name
from diffcap_infer.reading.tables.parts import TITRATED, Part, Rows, names_control, stacked

_SIGNS = "+-−– "
_WITH = ("with ", "plus ")


def amount_in(title: str) -> tuple[float, str] | None:
    """The concentration in a title such as "50 nM VASP", and the protein."""
    if CONTROL.fullmatch(title):
        return 0.0, ""
    name = parse_name(title)
    if len(name.amounts) != 1 or not name.amounts[0].certain or name.amounts[0].doubt:
        return None
    return name.amounts[0].nanomolar, " ".join(name.phrases(name.amounts)).strip(" +")


def swap_to_monomer(part: Part) -> None:
    """The table's only concentration turns out to be the monomer's, beside a protein's."""
    part.monomer = part.titrated_monomer
    for rows in part.rows.values():
        del rows[TITRATED]
        rows["monomer"] = in_micromolar(rows["concentration"])
        rows["concentration"] = np.zeros(len(rows["row"]))
    part.layout = part.layout.replace("; concentration in ", f"; {part.monomer} in ", 1)


def take_doses(part: Part) -> None:
    """If every title gives a dose, that becomes the concentration, beside the monomer's."""
    if (
        not (part.placed and part.rows and part.titrated_monomer)
        or part.options.monomer_column == "none"
    ):
        return
    doses = {title: dose for title in part.rows if (dose := _dose(title))}
    if len(doses) < len(part.rows) or len({amount for amount, _ in doses.values()}) < 2:
        return
    swap_to_monomer(part)
    pieces: dict[str, list[Rows]] = {}
    for title, (amount, protein) in doses.items():
        part.rows[title]["concentration"][:] = amount
        pieces.setdefault(protein, []).append(part.rows[title])
    part.rows = {name: stacked(own) for name, own in pieces.items()}
    said = (f"{amount:g} nM from {quoted(title)}" for title, (amount, _) in doses.items())
    part.facts.append(f"the protein's concentration is {listed(said)}")


def _dose(title: str) -> tuple[float, str] | None:
    """The concentration in nM that a title gives, and the protein. A control keeps its own name."""
    if names_control(title):
        return 0.0, title
    if title[:1] in "-−–" and title.strip(_SIGNS):
        return 0.0, f"no {title.strip(_SIGNS).split()[0]}"
    found = amount_in(title)
    if found is None or mentions_in(title.lstrip(_SIGNS)):
        return None
    amount, words = found[0], found[1].strip(_SIGNS)
    for word in _WITH:
        words = words.removeprefix(word)
    # A salt, a nucleotide or a drug is a condition, and no protein.
    return None if is_usual_factor(words) else (amount, words)
