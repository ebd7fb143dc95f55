"""The changes that the first page can make to the draft, apart from dropping files."""

import contextlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from diffcap_infer.app import fields, table_edits, tables
from diffcap_infer.app.draft import Draft, Table
from diffcap_infer.app.store import Edit, Store
from diffcap_infer.experiment.addresses import construct_of
from diffcap_infer.experiment.factors import level_words
from diffcap_infer.report.names import count, listing


def apply(store: Store, action: Callable[[Edit], None], burst: str = "") -> None:
    """Make one change, with all that follows from it."""

    def whole(edit: Edit) -> None:
        action(edit)
        # A fault in reading must not cost the change. The page reads again, and reports it.
        with contextlib.suppress(Exception):
            _settle(edit)

    store.change(whole, burst)


def update(edit: Edit, changes: Mapping[str, Any]) -> None:
    """`changes` has the new value of each control, by its name."""
    draft = edit.draft
    for name, given in changes.items():
        value = list(map(_text, given)) if isinstance(given, list) else _text(given)
        text = value if isinstance(value, str) else ",".join(value)
        if name.startswith("table."):
            number, _, control = name.removeprefix("table.").partition(".")
            if number.isdecimal() and (table := draft.table(int(number))):
                table_edits.change(edit, table, control, text)
        elif name == "about":
            draft.about = text
        elif value:
            draft.form[_text(name)] = value
        else:
            draft.form.pop(name, None)
    draft.example = [name for name in draft.example if name not in changes]


def _text(value: object) -> str:
    return str(value).encode(errors="replace").decode()


def paste(edit: Edit, number: int, upload: Path) -> None:
    """New text for the table with this id. The page has chosen the id of a new one."""
    draft, text = edit.draft, upload.read_bytes()
    file = edit.keep(upload, "pasted.tsv") if text.strip(b' \t\r\n,;"') else ""
    table = draft.table(number)
    if text and not file:
        edit.news.append("Those cells are all empty. Copy the ones that hold your numbers.")
    if table is None:
        if not file:
            return
        drop_example(edit)
        draft.tables.append(table := Table(number, "", ""))
    draft.example = [name for name in draft.example if name != str(number)]
    # Whatever the file's encoding was, the box sends UTF-8.
    table.answers.pop("encoding", None)
    table_edits.revise(edit, table, file)
    draft.shown, draft.editing = number, True


def show(edit: Edit, number: int, editing: bool) -> None:
    """Bring a table into view. An id that no table has frees the box for a new one."""
    table = edit.draft.table(number)
    edit.draft.shown = number if table else edit.draft.shown
    edit.draft.editing = bool(table and (editing or not table.dropped_as))


def remove(edit: Edit, what: str) -> None:
    """`what` is a table's id, a folder with its "/", a file's control, or "@" and a protein."""
    draft = edit.draft
    if what in draft.attached:
        detach(edit, what)
    elif what.startswith("@"):
        draft.form = {k: v for k, v in draft.form.items() if k.partition("@")[2] != what[1:]}
        draft.attached = {
            k: v for k, v in draft.attached.items() if k.partition("@")[2] != what[1:]
        }
        edit.news.append(f"Discarded the entries for {what[1:]}.")
    else:
        is_folder = what.endswith("/")
        gone = [t for t in draft.tables if str(t.id) == what or (is_folder and in_folder(t, what))]
        remove_tables(edit, gone, "Removed {}.")
        if gone and not draft.tables:
            drop_example(edit, "The example's config and preset went with it.")


def in_folder(table: Table, folder: str) -> bool:
    return table.dropped_as.startswith(folder)


def remove_tables(edit: Edit, gone: list[Table], sentence: str) -> None:
    """`sentence` tells the user, with a gap for their names."""
    draft, numbers = edit.draft, {str(table.id) for table in gone}
    draft.tables = [table for table in draft.tables if str(table.id) not in numbers]
    draft.example = [name for name in draft.example if name not in numbers]
    draft.origins = {k: at for k, at in draft.origins.items() if at.split(":")[0] not in numbers}
    if gone and sentence:
        lost = table_edits.said_of(gone[0]) if len(gone) == 1 else ""
        names = listing([table.title for table in gone], most=3)
        edit.news.append(sentence.format(f"{names}, with its {lost}" if lost else names))


def detach(edit: Edit, control: str) -> None:
    """Remove a config or single molecules' files, with the answers that were about those files."""
    draft = edit.draft
    kind, at, protein = control.partition("@")
    names = listing(draft.file_names(control), most=3)
    answers = [
        name
        for name in draft.form
        if name.startswith(f"{kind}.") and name.partition("@")[1:] == (at, protein)
    ]
    for name in answers:
        del draft.form[name]
    del draft.attached[control]
    draft.example = [name for name in draft.example if name != control]
    about_it = f", with {count(len(answers), 'answer')} about it" if answers else ""
    edit.news.append(f"Removed {names} from “{fields.ATTACHMENTS[kind]}”{about_it}.")


def bring_back(edit: Edit) -> None:
    for table in edit.draft.tables:
        table.out = []


def drop_example(
    edit: Edit, sentence: str = "Your data have replaced the example, and all that came with it."
) -> None:
    """What the user has typed or chosen since stays."""
    draft = edit.draft
    brought, draft.example = draft.example, []
    remove_tables(edit, [table for table in draft.tables if str(table.id) in brought], "")
    for control in brought:
        draft.form.pop(control, None)
        if control in draft.attached:
            detach(Edit(draft, edit.folder), control)
    if brought:
        edit.news.append(sentence)


def replace_all(edit: Edit, draft: Draft, sentence: str) -> None:
    """`sentence` tells the user, if anything is lost."""
    if any(edit.draft.entered):
        edit.news.append(sentence)
    edit.draft = draft


def _settle(edit: Edit) -> None:
    """After every change: entries follow a protein that was renamed, and the view stays valid."""
    draft = edit.draft
    data = tables.read(draft, edit.folder)
    if data.is_whole:
        origins = _origins(data)
        arrived = {at: name for name, at in origins.items() if name not in draft.origins}
        for old, at in draft.origins.items():
            if old not in origins and at in arrived and arrived[at] not in draft.with_entries:
                _rename(draft, old, arrived[at])
        # A table that is empty for a moment, between cutting and pasting, keeps its proteins.
        empty = {str(table.id) for table in draft.tables if not table.file}
        waiting = {k: at for k, at in draft.origins.items() if at.split(":")[0] in empty}
        draft.origins = waiting | origins
        is_offered = len(data.curves) > 1 or draft.about in draft.with_entries
        if draft.about not in origins or not is_offered:
            draft.about = ""
    if not draft.table(draft.shown):
        draft.shown, draft.editing = draft.tables[0].id if draft.tables else 0, False


def _origins(data: tables.Data) -> dict[str, str]:
    """For each curve, protein and condition, the table and the cell of its first point."""
    origins: dict[str, str] = {}
    for curve, pieces in zip(data.curves, data.pieces, strict=True):
        first = next(piece for piece in pieces if not piece.is_control)
        cell = f"{first.table}:{first.sheet}:{first.rows['row'][0]}:{first.rows['column'][0]}"
        # When a curve is divided by a condition, its entries stay with its protein.
        origins.setdefault(construct_of(curve), cell)
        origins.setdefault(curve.protein, f"{cell}:curve of {len(curve.factors)} factors")
        for place, factor in enumerate(curve.factors.items(), 1):
            which = f"{cell}:level {place} of {len(curve.factors)}"
            origins.setdefault(level_words(*factor), which)
    return origins


def _rename(draft: Draft, old: str, new: str) -> None:
    def renamed(control: str) -> str:
        name, _, protein = control.partition("@")
        return f"{name}@{new}" if protein == old else control

    draft.form = {renamed(control): value for control, value in draft.form.items()}
    draft.attached = {renamed(control): files for control, files in draft.attached.items()}
    if draft.text("reference") == old:
        draft.form["reference"] = new
    if draft.about == old:
        draft.about = new
