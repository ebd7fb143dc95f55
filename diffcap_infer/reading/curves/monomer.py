"""The monomer's concentration in a curve, which must be known in all of its rows or in none."""

from dataclasses import replace

import numpy as np

from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.units import in_micromolar
from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.reading.cells.grid import quoted
from diffcap_infer.reading.tables.parts import TITRATED, Part, Rows


def with_monomer(curve: Curve, rows: Rows, parts: list[Part]) -> Curve:
    """The curve with its monomer, or marked as a titration of that.

    `rows["part"]` indexes `parts`.
    """
    if TITRATED in rows:
        is_titrated = rows[TITRATED] != ""
        name = rows[TITRATED][is_titrated.argmax()]
        # A control is zero of whatever was titrated.
        if (others := ~is_titrated & (curve.concentration > 0)).any():
            first, second = (parts[rows["part"][own.argmax()]] for own in (is_titrated, others))
            raise InputError(
                f"{first.name} gives only the concentration of {name}, and {second.name} that of "
                "a protein, so they make no one curve.",
                remedy("Give both tables a column for each, with 0 where there was no protein."),
                code="missing_monomer",
            )
        return replace(curve, monomer_name=name, titrates_monomer=True)
    missing = np.isnan(rows.get("monomer", np.nan))
    if missing.all():
        return curve
    names = {part.monomer for part in parts} - {"", "monomer"}
    if len(names) > 1:
        raise InputError(
            f"{curve.source}: {quoted(curve.protein)} is with actin in some tables, and with "
            "tubulin in others.",
            remedy("Fit them apart, or correct the headers."),
            code="missing_monomer",
        )
    name = min(names, default="monomer")
    if missing.any():
        raise _missing(name, parts[rows["part"][missing.argmax()]], rows["row"][missing.argmax()])
    # Our own table writes a titration of the monomer as two equal columns.
    if parts[0].is_our_own and np.array_equal(rows["monomer"], in_micromolar(curve.concentration)):
        return replace(curve, monomer_name=name, titrates_monomer=True)
    return replace(curve, monomer=rows["monomer"], monomer_name=name)


def _missing(name: str, part: Part, row: int) -> InputError:
    if part.monomer:
        cause = f"{part.name}, row {row}: the concentration of {name} is missing."
        cure = "Fill it in"
    else:
        cause = f"{part.name}: no {name} is given, though other sources of this curve give it."
        cure = f"Add a column '{name}_uM' to it"
    fix = remedy(
        f"{cure}, or leave the {name} unread with {{}}.", Setting("monomer_column", "none")
    )
    return InputError(cause, fix, code="missing_monomer")
