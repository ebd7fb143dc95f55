"""Ties: statements such as k_on=omega_on, which make two rates one."""

from collections.abc import Mapping
from dataclasses import replace

from diffcap_infer.config.statement import DEFAULT_UNITS, canonical_name
from diffcap_infer.experiment.knowledge import RATES, Spec
from diffcap_infer.messages import InputError


def tie(name: str, other: str, where: str) -> Spec:
    """The spec that makes `name` equal to `other`."""
    follower, leader = canonical_name(name), canonical_name(other)
    if follower == leader:
        raise InputError(f"{where}: these are one parameter. Tie two different rates.")
    if not {follower, leader} <= set(RATES) or DEFAULT_UNITS[name] != DEFAULT_UNITS[other]:
        raise InputError(
            f"{where}: only rates of one unit can be tied: k_on with omega_on, any two of k_off, "
            "omega_off and epsilon, or the two dwell times."
        )
    return Spec("tied", 1.0, stated=f"{name} = {other}", tied_to=leader)


def with_ties_followed(specs: Mapping[str, Spec]) -> dict[str, Spec]:
    """Each tie then names a rate that is not itself tied."""
    followed = dict(specs)
    for name, spec in specs.items():
        chain = [name]
        while chain[-1] in specs and (leader := specs[chain[-1]].tied_to):
            if leader in chain:
                raise InputError(
                    f"The ties run in a circle ({' = '.join([*chain, leader])}). Drop one of them."
                )
            chain.append(leader)
        followed[name] = replace(spec, tied_to=chain[-1]) if spec.tied_to else spec
    return followed
