"""A control that several curves hold. In a joint fit it counts once, as their one baseline."""

from collections.abc import Hashable, Sequence

import numpy as np

from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.model.monomer import OF_THE_FILAMENT
from diffcap_infer.model.protein import Protein


def repeated_controls(proteins: Sequence[Protein]) -> list[np.ndarray]:
    """For each protein, a mask of the conditions that an earlier one holds too."""
    seen: set[Hashable] = set()
    masks = []
    for protein in proteins:
        own, mask = _controls(protein), np.zeros(len(protein.conditions), bool)
        mask[[place for place, key in own.items() if key in seen]] = True
        masks.append(mask)
        seen.update(own.values())
    return masks


def share_a_control(*proteins: Protein) -> bool:
    """Whether any two of them do."""
    return any(mask.any() for mask in repeated_controls(proteins))


def with_the_control(proteins: Sequence[Protein], shared: Sequence[str]) -> tuple[str, ...]:
    """The `shared` parameters, and those that one control measures for all these proteins."""
    if not share_a_control(*proteins):
        return tuple(shared)
    bare = [*OF_THE_FILAMENT, *(k.roles.baseline for p in proteins for k in p.model.readouts)]
    measured = [p.name for each in proteins for p in each.parameters if p in bare]
    if not (_one_control_links(proteins) or set(measured) <= set(shared)):
        raise InputError(
            "only some of these curves have the same control, and a joint fit can count a control "
            "once only if it serves them all.",
            remedy(
                "Share within each condition, as in {}. If the velocity without protein is the "
                "same in all, share {} too.",
                Setting("share", "COLUMN:NAME"),
                ", ".join(dict.fromkeys(measured)),
            ),
            code="several_controls",
            field=Setting("share"),
        )
    return tuple(dict.fromkeys([*shared, *measured]))


def _one_control_links(proteins: Sequence[Protein]) -> bool:
    """Whether common controls lead from the first protein to every other, if need be by steps."""
    linked, *others = (set(_controls(protein).values()) for protein in proteins)
    while reached := [each for each in others if each & linked]:
        others = [each for each in others if each not in reached]
        linked = linked.union(*reached)
    return not others


def _controls(protein: Protein) -> dict[int, Hashable]:
    """By its place among the conditions, what tells each control's measurement from any other."""
    at, labels = protein.conditions, protein.curve.days or ("",)
    if at.control is None:
        return {}
    day = np.zeros(len(at), int) if at.day is None else at.day
    sd = np.nan_to_num(at.sd)
    places = np.flatnonzero(at.control).tolist()
    return {i: (labels[day[i]], at.mean[i], sd[i], at.n[i]) for i in places}
