"""What the quantities and the verdicts are called in words, as the models' parts declare them."""

from diffcap_infer.model.parts import all_aliases, all_quantities

VERDICTS = {
    "data": "the interval would hardly move under wider or shifted priors",
    "measurement": "it rests on a value or on single molecules that you supplied",
    "bound": "the data limit one side only",
    "fixed": "it was set, not fitted",
}
MAKER = "diffcap-infer"
"""A file for a paper bears this mark, by which a later one may replace it."""
FEW_PROTEINS = 3
"""Up to this, each protein has its own sentences in the answer."""
MANY_PROTEINS = 12
"""Above this, the report has overviews in place of each protein's own figures."""
SCREEN = 48
"""Above this, the report is one table to sort and search, and the terminal shows none."""


def dwells() -> dict[str, str]:
    """The mean dwell time that is the inverse of each off-rate."""
    return {each.parameter: each.name for each in all_aliases().values() if each.kind == "dwell"}


def meanings() -> dict[str, str]:
    of_dwells = {dwell: f"mean visit, 1 / {rate}" for rate, dwell in dwells().items()}
    return {name: each.meaning for name, each in all_quantities().items()} | of_dwells
