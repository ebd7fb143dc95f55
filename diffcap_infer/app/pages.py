"""The two views, as HTML: the draft and one fit."""

import math
import os
from collections.abc import Mapping
from datetime import datetime
from functools import partial
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from diffcap_infer import __version__
from diffcap_infer.app import downloads, fields, in_force, molecules, paper, plot, quantities
from diffcap_infer.app.controls import in_page_words, label_of
from diffcap_infer.app.examples import EXAMPLES
from diffcap_infer.app.fits import Fits, StoredFit
from diffcap_infer.app.preview import APART, Preview, without_folders
from diffcap_infer.app.scopes import subjects
from diffcap_infer.app.store import Store
from diffcap_infer.app.supervisor import Supervisor
from diffcap_infer.app.table_view import TableView
from diffcap_infer.config.loading import preset_names
from diffcap_infer.experiment.options import MONOMER_LAWS
from diffcap_infer.messages import grouped
from diffcap_infer.reading.cells import limits
from diffcap_infer.reading.cells.files import SUFFIXES
from diffcap_infer.reading.cells.grid import letter
from diffcap_infer.report.names import count, listing, printable
from diffcap_infer.report.sentences import label
from diffcap_infer.report.symbols import Symbols


class Pages:
    def __init__(self, token: str, fits: Fits, supervisor: Supervisor) -> None:
        self._fits, self._supervisor = fits, supervisor
        self._templates = Environment(
            loader=PackageLoader("diffcap_infer.app"),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._templates.globals.update(
            url=lambda path: f"{quote(path)}?token={token}",
            version=__version__,
            fields=fields,
            measurements=quantities.MEASUREMENTS,
            letter=letter,
        )
        self._templates.filters.update(
            symbols=Symbols().html,
            number=lambda value: "" if math.isnan(value) else f"{value:.6g}",
            unit=fields.unit_words,
            value_words=in_force.value_words,
            label_of=label_of,
            state_of=self.state_of,
            label=label,
            listing=listing,
            printable=printable,
            counted=count,
        )

    def draft(self, store: Store, preview: Preview) -> str:
        draft, data, curves = store.load(), preview.data, preview.curves
        views = [TableView(table, draft, data) for table in draft.tables]
        shown = next((view for view in views if view.table.id == draft.shown), None)
        is_editing = shown and draft.editing and shown.text is not None
        plainly = partial(without_folders, draft=draft, folder=store.folder)
        # The name of the only table goes without saying.
        unnamed = views[0].without_name if len(views) == 1 else str
        readouts = {name for curve in curves for name in curve.readouts}
        laws = [draft.text("monomer_law") or MONOMER_LAWS[0]] if preview.has_monomer else []
        sections = quantities.sections(draft.text("model"), readouts, laws)
        unused = [n for n in quantities.MEASUREMENTS if all(n not in s for s in sections.values())]
        notices = grouped((c.protein, notice) for c in curves for notice in c.notices)
        return self._render(
            "draft.html",
            draft=draft,
            store=store,
            preview=preview,
            errors=preview.remarks.errors,
            cautions=preview.remarks.cautions,
            views=views,
            shown=shown,
            edited=shown if is_editing else None,
            plot=plot.plot_of(preview.points, curves, preview.filament) if curves else None,
            frame=plot,
            rows=sum(len(curve.velocity) for curve in curves),
            readings=list(dict.fromkeys(x for c in curves for x in c.reading.split("\n"))),
            notices=[printable(unnamed(in_page_words(notice))) for notice in notices],
            warnings=[
                (proteins, printable(plainly(in_page_words(notice))))
                for notice, proteins in preview.cautions.items()
            ],
            joining=printable(unnamed(in_page_words(data.error))) if data.error else "",
            subjects=subjects(curves),
            scope=draft.scope,
            values=preview.known.get(draft.scope) or preview.known[""],
            sections=sections,
            unused=unused,
            in_force=in_force.table_of(preview.known, curves, unused),
            filmed=molecules.view_of(draft, store.folder, preview),
            presets={name: fields.PRESET_TITLES.get(name, name) for name in preset_names()},
            examples=EXAMPLES,
            apart=APART,
            suffixes=SUFFIXES,
            limits=limits,
        )

    def fit(self, fit: StoredFit, query: Mapping[str, str], problem: str = "") -> str:
        # In this order, a fit that ends meanwhile is at worst shown as running once more.
        progress, state = self._supervisor.progress(fit), self.state_of(fit)
        files = downloads.result_files(fit) if state == "done" else {}
        topic, advice, watching = None, None, state == "running"
        if state == "done":
            topic = fit.topic(query.get("of", ""), query.get("target", ""))
            advice = fit.note(topic.note)
            watching = not advice and self._supervisor.advise(topic)
        return self._render(
            "fit.html",
            fit=fit,
            state=state,
            watching=watching,
            topic=topic,
            advice=advice or {},
            progress=progress,
            finished=self._supervisor.finished(fit),
            seconds=round((datetime.now().astimezone() - fit.started).total_seconds()),
            answer=fit.note("answer"),
            files=files,
            paper=paper.panel_of(fit, problem) if files else None,
            pictures=downloads.pictures(files),
            tables={name: title for name, title in downloads.TABLES.items() if name in files},
            powershell=os.name == "nt",
        )

    def plain(self, template: str) -> str:
        """A page that shows neither the draft nor a fit."""
        return self._render(template, news="")

    def state_of(self, fit: StoredFit) -> str:
        active, end = self._supervisor.progress(fit), fit.note("end")
        return end["state"] if end else "running" if active else "interrupted"

    def _render(self, template: str, **context: Any) -> str:
        if "news" not in context:
            context["news"] = self._supervisor.take_news()
        return self._templates.get_template(template).render(
            {"fit": None, "watching": False, "fits": self._fits.all()} | context
        )
