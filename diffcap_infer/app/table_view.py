"""What the page shows of one table: its cells, its columns, and the question that it raises."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from diffcap_infer.app import fields, table_edits, tables
from diffcap_infer.app.controls import as_control, in_page_words
from diffcap_infer.app.draft import Draft, Table
from diffcap_infer.app.fields import Field
from diffcap_infer.messages import InputError, Setting
from diffcap_infer.reading.cells.grid import column_index, text_of
from diffcap_infer.reading.columns.stated_roles import UNREAD
from diffcap_infer.reading.formats.decoding import decode
from diffcap_infer.reading.options import Column

_ROWS_SHOWN, _COLUMNS_SHOWN = 4, 100
_EDITABLE_BYTES = 3_000_000
"""A browser's box for text becomes sluggish beyond this."""
_PRISM_MARK = b"<GraphPadPrismFile"


class Offer(NamedTuple):
    """A button that sets one of a table's controls."""

    control: str
    value: str
    words: str


@dataclass
class TableView:
    table: Table
    draft: Draft
    data: tables.Data

    @property
    def reading(self) -> tables.Reading | None:
        return self.data.readings.get(self.table.id)

    @property
    def error(self) -> InputError | None:
        return self.reading.error if self.reading else None

    def control(self, name: str) -> str:
        return f"table.{self.table.id}.{name}"

    @cached_property
    def text(self) -> str | None:
        """Its cells for the box, or None if they cannot be edited there."""
        if not self.reading:
            return ""
        file = self.reading.entry.file
        if file.stat().st_size > _EDITABLE_BYTES or _PRISM_MARK in (content := file.read_bytes()):
            return None
        try:
            return decode(content, "", self.table.answers.get("encoding"))[0]
        except InputError:
            return None

    @property
    def _settings(self) -> tuple[Setting, ...]:
        """Those that could settle its refusal."""
        return self.error.remedy.settings if self.error else ()

    @cached_property
    def asks(self) -> list[str]:
        """The options whose menus could settle its refusal."""
        options = (s.option for s in self._settings if not s.option.endswith("_column"))
        return [option for option in dict.fromkeys(options) if option in fields.MENUS]

    @property
    def asks_across(self) -> bool:
        return any(setting.option == "merge" for setting in self._settings)

    @property
    def asks_columns(self) -> bool:
        return any(map(_names_column, self._settings)) and bool(
            self.columns and not self.asks_across
        )

    @property
    def question(self) -> str:
        """Empty if no answer can settle its refusal, and the table itself must be mended."""
        if self.error and self.error.code == "ungrouped_rows":
            return "What does this column stand for?"
        if self.asks_columns:
            return "What does each column hold?"
        questions = " ".join(fields.MENUS[option].hint for option in self.asks).strip()
        return questions or ("How is this table to be read?" if self._settings else "")

    @property
    def explanation(self) -> str:
        """Where the controls stand right below it, the remedy goes without saying."""
        if self.error is None:
            return ""
        has_controls = (self.asks_columns or self.asks) and self.error.code != "bad_cell"
        text = self.error.cause if has_controls else in_page_words(self.error)
        if self.asks_columns and self.error.code == "ambiguous_column" and self.table.columns:
            text += " Give each a protein, or set the others to “Not read”."
        return self.without_name(text)

    def without_name(self, message: str) -> str:
        """A message on this table, which starts with its name and a colon or a comma."""
        rest = message.removeprefix(self.table.file_name)
        return rest[2:3].upper() + rest[3:] if rest != message and rest[:1] in ":," else message

    @property
    def offers(self) -> list[Offer]:
        """The remedies that one click carries out."""
        if self.table.columns or not self.error or self.error.code == "unheaded_columns":
            return []
        whole = [s for s in self._settings if s.value and s.option.endswith("_column")]
        offers = [
            Offer(f"read.{setting.option}", setting.value, _offer(setting))
            for setting in whole
            if (setting.option, setting.value) != ("day_column", "source")
        ]
        if self.error.code != "ungrouped_rows" or not self.reading:
            return offers
        handle, labels = self._settings[0].value, self.reading.labels
        role = f"role.{labels.index(handle) if labels.count(handle) == 1 else column_index(handle)}"
        return [
            Offer(role, "factor", "Each is a condition"),
            *offers,
            Offer(role, UNREAD, "Pool them"),
        ]

    @property
    def may_be_subcolumns(self) -> bool:
        """Whether it has the blank headers of a table that was copied from Prism."""
        return len(self.columns) > 2 and "" in self.labels[1:]

    @property
    def menus(self) -> dict[str, Field]:
        """Those with anything to choose. A choice once made stays on offer, so it can be undone."""
        found = {}
        for option in fields.MENUS | self.table.answers:
            about = fields.MENUS.get(option) or Field(option.replace("_", " ").capitalize())
            choices = dict(about.choices)
            if option == "sheet" and self.reading:
                choices = {title: title for title in self.reading.sheet_titles}
            for value in self.answers(option):
                choices.setdefault(value, value)
            if choices:
                found[option] = about._replace(choices=choices)
        return found

    def answers(self, option: str) -> list[str]:
        answer = self.table.answers.get(option, "")
        return list(filter(None, answer.split(",") if option == "sheet" else [answer]))

    @property
    def labels(self) -> list[str]:
        return self.reading.labels[:_COLUMNS_SHOWN] if self.reading else []

    @cached_property
    def columns(self) -> list[Column]:
        return tables.columns_of(self.table, self.reading)[:_COLUMNS_SHOWN] if self.reading else []

    @property
    def names_columns(self) -> bool:
        """Whether its columns of velocities need a box for their protein."""
        velocities = [column for column in self.columns if column.role == "velocity"]
        return len(velocities) > 1 or any(column.protein for column in velocities)

    @property
    def pools_untitled(self) -> int:
        """How many columns of velocities are pooled as one protein without any header to say so."""
        pairs = zip(self.columns, self.labels, strict=True)
        bare = [label for column, label in pairs if column == ("velocity", "")]
        return len(bare) if len(bare) > 1 and not any(bare) else 0

    @property
    def first_rows(self) -> list[list[str]]:
        if not (self.reading and self.reading.sheets):
            return []
        top = self.reading.sheets[0].grid.cells[:_ROWS_SHOWN, :_COLUMNS_SHOWN].tolist()
        return [list(map(text_of, row)) for row in top]

    @property
    def alike(self) -> int:
        """How many other tables could take its answers."""
        has_answers = self.reading and (self.table.answers or self.table.columns)
        return (
            len(table_edits.alike(self.draft.tables, self.table, self.data)) if has_answers else 0
        )


def _names_column(setting: Setting) -> bool:
    return setting.option == "factor" or setting.option.endswith("_column")


def _offer(setting: Setting) -> str:
    what = setting.option.removesuffix("_column")
    if setting.value == "none":
        return "Pool them" if what == "day" else f"Read no {what}"
    return f"Each is a {what}" if what in ("protein", "day") else f"Use {as_control(setting)}"
