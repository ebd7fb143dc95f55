"""A program written against any release keeps working."""

from pathlib import Path

from curves import CLOSED_FORM, curve
from surface import surface

import diffcap_infer as dc

RELEASES = sorted(Path(__file__).with_name("released").glob("*.txt"))
BY_SEED = {"summary.json/proteins/vasp_cy3/parameters/K_eff/at_most"}
"""Only a bound has this key, and this quantity is a bound under about half of all seeds."""


def test_every_released_name_argument_flag_and_key_is_still_there():
    released = {line for path in RELEASES for line in path.read_text("utf-8").splitlines()}
    assert len(released) > 500 and sorted(released - BY_SEED - surface()) == []


def test_the_released_reading_keywords_are_taken():
    table = curve().groupby("concentration_nM").velocity_um_per_min.agg(["mean", "sem"])
    table = table.reset_index().set_axis(["a", "b", "c"], axis=1).assign(d="kinase")
    roles = dict(zip(("concentration", "velocity", "error", "protein"), "abcd", strict=True))
    fit = dc.fit(
        table,
        **{f"{role}_column": column for role, column in roles.items()},
        **{"concentration_unit": "uM", "velocity_unit": "nm/s", "error": "sem", "decimal": "."},
        **{"sheet": None, "encoding": "utf-8"},
        **CLOSED_FORM,
    )
    assert fit.proteins == ["kinase"] and 1e4 < fit.summary().loc["K_half", "median"] < 4e4
