"""The object that `fit`, `compare` and `load` return."""

import io
import os
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diffcap_infer.analysis.results import Analysis, ProteinFit
from diffcap_infer.messages import InputError, Setting, remedy, unknown_name
from diffcap_infer.pipeline.folder import destination, one_protein, save_analysis
from diffcap_infer.pipeline.paper_files import plain_table
from diffcap_infer.report.choices import Choices, keep_choices, kept_choices
from diffcap_infer.report.names import listing
from diffcap_infer.report.short_answer import warnings_of
from diffcap_infer.storage import screens, tables

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


_FROM_OUTLINES = ("curve", "trends", "comparison")


def frame(rows: Iterable[tables.Row], columns: list[str] | None = None) -> "pd.DataFrame":
    import pandas as pd

    rows = list(rows)
    return pd.DataFrame(rows, columns=None if rows else columns)


class Fit:
    """The posterior of one or more proteins. Get one from `fit`, `compare` or `load`."""

    def __init__(self, analysis: Analysis, _folder: str | os.PathLike[str] | None = None) -> None:
        self._analysis = analysis
        self._folder = None if _folder is None else Path(_folder).expanduser().absolute()
        self._last_figure: Choices | None = None

    @property
    def proteins(self) -> list[str]:
        return [fit.name for fit in self._analysis.proteins]

    @property
    def converged(self) -> bool:
        return self._analysis.converged

    def summary(self) -> "pd.DataFrame":
        """One row for each protein and quantity, indexed by the quantity's name.

        Quote `median`, `lower` and `upper` only where `determined_by` is data or measurement.
        For a bound, quote `at_least` or `at_most`.
        """
        table = frame(tables.summary_rows(self._analysis))
        table.index = list(table["parameter"])
        return table.astype({"at_least": float, "at_most": float})

    def comparisons(self) -> "pd.DataFrame":
        """Each protein against the reference, one row a quantity."""
        if not self._analysis.comparisons:
            advice = remedy("Make one with compare(fit).")
            raise InputError("This fit holds no comparison.", advice, code="no_comparison")
        return frame(tables.comparison_rows(self._analysis))

    def warnings(self) -> "pd.DataFrame":
        """Every warning, with its code and its remedy."""
        return frame(tables.warning_rows(self._analysis), ["protein", "model", "code", "message"])

    def check(self, budget: float | None = None) -> "pd.DataFrame":
        """The lattice check, one row a protein.

        It is run now if the fit has none, or if `budget` asks for that multiple of the default
        work. The posterior stays as it is: only `fit` corrects a likelihood.
        """
        analysis = self._analysis
        if budget is not None or not all(fit.check for fit in analysis.proteins):
            from diffcap_infer.pipeline.fitting import rechecked

            analysis, options = screens.opened(analysis), analysis.options
            options = options if budget is None else replace(options, check_budget=budget)
            self._analysis = replace(
                analysis,
                options=options,
                proteins=tuple(rechecked(fit, options) for fit in analysis.proteins),
                alternatives=tuple(rechecked(fit, options) for fit in analysis.alternatives),
            )
        return frame(tables.check_rows(self._analysis))

    def plot(self, kind: str = "curve", protein: str | None = None) -> "Figure":
        """Draw one of the report's figures.

        `kind` is curve, trends, intensity, check, molecules, priors, pairs, map, comparison or
        models.
        """
        from diffcap_infer.report.figures import draw

        analysis = self._analysis
        if analysis.proteins[0].stored_in and protein is not None:
            analysis = one_protein(analysis, protein)
        return draw(analysis if kind in _FROM_OUTLINES else screens.opened(analysis), kind, protein)

    def figure(
        self,
        *,
        width_mm: float | None = None,
        height_mm: float | None = None,
        protein: str | Sequence[str] | None = None,
        label: Mapping[str, str] | Sequence[str] | None = None,
        color: Mapping[str, Any] | Sequence[str] | None = None,
        x_scale: str | None = None,
        points: str | None = None,
        x_label: str | None = None,
        y_label: str | None = None,
        band: bool | None = None,
        residuals: bool | None = None,
        reset: bool = False,
        ax: Any = None,
    ) -> "Figure":
        """Draw the curves for a journal: on one column of 89 mm, or on your own axes `ax`.

        `protein` names the curves, constructs or levels to draw, in order. `label` and `color` map
        such names to their own. `points` is means, days or filaments, and `x_scale` log or linear.
        A loaded result starts from the choices kept in its folder, unless `reset`. `table` and
        `save` follow the figure that was drawn last.
        """
        arguments = dict(locals())
        from diffcap_infer.report.figures.journal import draw_figure

        given = {name: arguments[name] for name in Choices.__dataclass_fields__}
        start = Choices() if reset else self._kept_choices()
        choices = start.changed(self._analysis.proteins, **given)
        figure = draw_figure(self._analysis, choices, ax)
        self._last_figure = choices
        if notice := choices.left_out(self._analysis.proteins):
            warnings.warn(notice.worded(lambda setting: f"`{setting.option}`"), stacklevel=2)
        return figure

    def table(self) -> "pd.DataFrame":
        """The rounded table for a paper, a row for each curve. `attrs["notes"]` explain it."""
        import pandas as pd

        found = plain_table(self._analysis, self._last_figure or self._kept_choices())
        table = pd.DataFrame(found.rows, columns=found.header)
        table.attrs["notes"] = found.notes
        return table

    def _kept_choices(self) -> Choices:
        return kept_choices(self._folder, self._analysis.proteins) if self._folder else Choices()

    def to_arviz(self) -> Any:
        """What posterior.nc holds: an InferenceData under ArviZ 0.x, a DataTree under 1.x."""
        from diffcap_infer.analysis.arviz_bridge import inference_data
        from diffcap_infer.storage.netcdf import datasets

        return inference_data(datasets(screens.opened(self._completed())))

    def save(self, out: str | os.PathLike[str], protein: str | None = None) -> Path:
        """Write the result folder, replacing an earlier result there and nothing else.

        With `protein`, it holds that one's full report, beside its reference if it has one.
        """
        analysis, choices = self._completed(), self._last_figure or self._kept_choices()
        saved = save_analysis(analysis if protein is None else one_protein(analysis, protein), out)
        if protein is None and analysis.proteins[0].stored_in:
            self._analysis = saved
        if self._last_figure or choices != Choices():
            keep_choices(destination(out), choices)
        return destination(out)

    def _completed(self) -> Analysis:
        """The analysis with the pointwise arrays, which a result of an earlier format lacks."""
        analysis = self._analysis
        if all(fit.predictive or fit.stored_in for fit in analysis.proteins):
            return analysis
        from diffcap_infer.analysis.pointwise import completed

        fits = (completed(fit, analysis.options.seed) for fit in analysis.proteins)
        return replace(analysis, proteins=tuple(fits))

    def _protein(self, name: str | None) -> ProteinFit:
        fits = {fit.name: fit for fit in self._analysis.proteins}
        if name is None and len(fits) > 1:
            raise InputError(
                "This result holds several proteins.",
                remedy(
                    "Choose one with {}, from: {}.", Setting("protein"), listing(list(fits), "or")
                ),
                code="several_proteins",
            )
        if name is not None and name not in fits:
            raise unknown_name("protein", name, fits, Setting("protein"))
        return screens.whole(self._analysis.proteins[0] if name is None else fits[name])

    def __repr__(self) -> str:
        from rich.console import Console

        from diffcap_infer.report.terminal import print_summary

        # In the characters that print() can write: on Windows, often only those of cp1252.
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        text = io.TextIOWrapper(io.BytesIO(), encoding, "backslashreplace", newline="\n")
        console = Console(
            file=text, width=88, force_jupyter=False, force_terminal=False, color_system=None
        )
        print_summary(self._analysis, console)
        fits = *self._analysis.proteins, *self._analysis.alternatives
        codes = dict.fromkeys(notice.code for fit in fits for notice in warnings_of(fit))
        if self._analysis.failures:
            codes["not_fitted"] = None
        if codes:
            console.print(f"\nSee warnings() for: {', '.join(codes)}.", markup=False)
        text.seek(0)
        return text.read().rstrip()

    def _repr_html_(self) -> str:
        from diffcap_infer.report.html import summary_html

        return summary_html(self._analysis)
