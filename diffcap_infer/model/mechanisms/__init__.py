"""The mechanisms that --model can name. The first is the default."""

from diffcap_infer.experiment.options import CORRELATED, LATTICES
from diffcap_infer.model.mechanisms.base import Mechanism
from diffcap_infer.model.mechanisms.capture import ClosedForm, Correlated, MeanField
from diffcap_infer.model.mechanisms.hill import Hill, Hyperbola

MECHANISMS: dict[str, Mechanism] = {
    each.name: each for each in (Correlated(), MeanField(), ClosedForm(), Hill())
}
OF_THE_MONOMER = Hyperbola()
"""This takes capture's place where the only concentration is the monomer's."""


def mechanism_for(model: str) -> Mechanism:
    """The mechanism behind a name that `predict` takes. A lattice is the default one's."""
    return MECHANISMS[CORRELATED if model in LATTICES else model]
