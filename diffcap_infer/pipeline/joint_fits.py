"""From what a user asks to share, to the groups of curves that are each fitted jointly."""

from collections.abc import Mapping, Sequence

from diffcap_infer.analysis.results import PROTEIN, JointFit
from diffcap_infer.config.settable import canonical_name
from diffcap_infer.experiment.addresses import Address, construct_of, factor_named
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.model.parts import all_quantities
from diffcap_infer.model.sharing import follows_from_the_rates

MAX_JOINT = 24
"""The dense metric of NUTS is adapted from a few thousand draws, too few for a larger fit."""
_SHARE = Setting("share")


def shared_by_address(share: str | Sequence[str] | None) -> dict[str, list[str]]:
    """The parameters in items such as "v0,D" or "WT:D", by their address. That of all is empty."""
    found: dict[str, list[str]] = {}
    for item in [share] if isinstance(share, str) else share or ():
        address, _, names = item.rpartition(":")
        for name in filter(None, map(str.strip, names.split(","))):
            found.setdefault(address.strip(), []).append(_parameter(name))
    return found


def _parameter(name: str) -> str:
    """The parameter that a user means by this name in a list of what is shared."""
    if name == "k_cat":
        return "v_max"
    quantity = all_quantities().get(name)
    if quantity and len(quantity.follows_from) > 1:
        raise follows_from_the_rates(name)
    return canonical_name(name, _SHARE)


def joint_fits(shared: Mapping[str, Sequence[str]], curves: Sequence[Curve]) -> list[JointFit]:
    """The joint fits that these addresses ask for. A curve can be in only one."""
    by_group: dict[tuple[str, ...], list[str]] = {}
    for address, names in shared.items():
        groups = [group for group in _groups(address, curves) if len(group) > 1]
        if not groups:
            raise InputError(
                f"{address!r} leaves each curve by itself, with none to share with.",
                remedy("Name a protein or a condition that has several curves."),
                code="nothing_to_share",
                field=_SHARE,
            )
        for group in groups:
            by_group.setdefault(group, []).extend(names)
    _refuse_unfit(list(by_group))
    return [JointFit(group, tuple(dict.fromkeys(names))) for group, names in by_group.items()]


def _groups(address: str, curves: Sequence[Curve]) -> list[tuple[str, ...]]:
    """The curves at an address. The word "protein" or a factor gives a group for each level."""
    if not address:
        return [tuple(curve.protein for curve in curves)]
    header = factor_named(address, curves)
    if header is None and address != PROTEIN:
        return [tuple(Address.among(address, curves, _SHARE).named)]
    groups: dict[str, list[str]] = {}
    for curve in curves:
        if level := curve.factors.get(header) if header else construct_of(curve):
            groups.setdefault(level, []).append(curve.protein)
    return [tuple(names) for names in groups.values()]


def _refuse_unfit(groups: Sequence[tuple[str, ...]]) -> None:
    taken: set[str] = set()
    for group in groups:
        if len(group) > MAX_JOINT:
            raise InputError(
                f"a joint fit takes {MAX_JOINT} proteins at most, and there are {len(group)}.",
                remedy("Compare them in groups, or share nothing."),
                code="too_many_proteins",
                field=_SHARE,
            )
        if twice := taken.intersection(group):
            raise InputError(
                f"{min(twice)!r} would be in two joint fits, each with other curves.",
                remedy("Share all of a curve's parameters with the same curves."),
                code="groups_overlap",
                field=_SHARE,
            )
        taken.update(group)
