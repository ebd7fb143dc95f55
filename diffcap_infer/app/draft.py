"""What the user has entered so far. It lives on disk, so a reload or a restart loses nothing."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from diffcap_infer.app import uploads
from diffcap_infer.app.fields import ATTACHMENTS
from diffcap_infer.app.points import prefix_of
from diffcap_infer.messages import InputError

INPUTS, ATTACHED, STATE = "inputs", "attached", "form.json"
UNNAMED = "Protein"


class Draft:
    """A fit's folder starts as a copy of the draft's, so it opens as a draft too."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            state = json.loads((folder / STATE).read_text("utf-8"))
        except (FileNotFoundError, ValueError):
            state = {}
        self.form: dict[str, Any] = state.get("form", {})
        """By the name of each control: its text, or a list for a group of boxes to tick."""
        self.asked: list[str] = state.get("asked", [])
        """The readers' options whose menus stay in view."""
        self.pasted: str = state.get("pasted", "")
        """The name of the file that holds the pasted cells."""
        self.attached: dict[str, str] = state.get("attached", {})
        """By control: the path of a config or a single-molecule file. No request sets these."""
        self.example: list[str] = state.get("example", [])
        """The sources and the controls that an example has filled, and the user has not since."""

    def save(self) -> None:
        names = "form", "asked", "pasted", "attached", "example"
        state = {name: getattr(self, name) for name in names}
        uploads.write_whole(self.folder / STATE, json.dumps(state, indent=1))

    def text(self, name: str) -> str:
        value = self.form.get(name, "")
        return value.strip() if isinstance(value, str) else ",".join(value)

    def ticked(self, name: str) -> list[str]:
        value = self.form.get(name, [])
        return value if isinstance(value, list) else [value]

    def update(self, changes: Mapping[str, Any]) -> None:
        for name, value in changes.items():
            self.form[name] = list(map(_text, value)) if isinstance(value, list) else _text(value)
        self.form = {name: value for name, value in self.form.items() if value}
        self.example = [name for name in self.example if name not in changes]

    @property
    def sources(self) -> list[str]:
        """The files and folders to read, as the command names them."""
        return sorted(f"{INPUTS}/{path.name}" for path in (self.folder / INPUTS).glob("*"))

    def files(self, source: str = INPUTS) -> list[Path]:
        path = self.folder / source
        return [path] if path.is_file() else sorted(p for p in path.rglob("*") if p.is_file())

    @property
    def pasted_name(self) -> str:
        return self.pasted.removesuffix(".tsv")

    def pasted_text(self) -> str:
        path = self.folder / INPUTS / self.pasted
        return path.read_text("utf-8", "replace") if path.is_file() else ""

    def paste(self, upload: Path, protein: str) -> None:
        """The file's name names the protein, if the table does not."""
        earlier, stem = self.pasted, uploads.safe_name(protein.strip() or UNNAMED)
        name, number = f"{stem}.tsv", 1
        while name != earlier and (self.folder / INPUTS / name).exists():
            number += 1
            name = f"{stem} {number}.tsv"
        text = upload.read_bytes()
        if not (earlier and _is_edit(self.folder / INPUTS / earlier, text)):
            self._forget_answers(f"{INPUTS}/{earlier}")
        if earlier:
            (self.folder / INPUTS / earlier).unlink(missing_ok=True)
            self._rename(self.pasted_name, name.removesuffix(".tsv"))
        self.pasted = name if text.strip() else ""
        if self.pasted:
            self._place(upload, PurePosixPath(INPUTS, name))

    def keep_paste(self) -> None:
        """The pasted cells become a file like any other, and the box is free for the next."""
        self.pasted = ""

    def add(self, upload: Path, name: str) -> str:
        """Returns what the user should know about it, if anything."""
        path = INPUTS / uploads.safe_path(name)
        others = [file for file in self.files() if file != self.folder / path]
        uploads.check_total(path.name, [file.stat().st_size for file in (*others, upload)])
        if path == PurePosixPath(INPUTS, self.pasted):
            raise InputError(f"The pasted cells are called {path.stem} too. Rename one of them.")
        replaced = (self.folder / path).exists()
        if not (replaced and _is_edit(self.folder / path, upload.read_bytes())):
            self._forget_answers(str(path))
        self._place(upload, path)
        return f"{path.name} has replaced the earlier file of that name." * replaced

    def attach(self, upload: Path, name: str, control: str) -> None:
        kind = control.partition("@")[0]
        if kind not in ATTACHMENTS:
            raise InputError(f"The form takes no file as {control!r}.")
        self.remove(control)
        number = 1
        while (self.folder / ATTACHED / str(number)).exists():
            number += 1
        path = PurePosixPath(ATTACHED, str(number), uploads.safe_path(name).name)
        self._place(upload, path)
        self.attached[control] = str(path)

    def reassign(self, file: Path, control: str, keep: bool) -> None:
        """Attach one of `files`, and unless `keep` take it from the data."""
        self.attach(file, file.name, control)
        if keep:
            shutil.copyfile(self.folder / self.attached[control], file)
        for source in self.sources:
            if not self.files(source):
                self.remove(source)

    def remove(self, what: str) -> None:
        """`what` is one of `sources`, or the control of an attached file."""
        if what in self.attached:
            self.example = [name for name in self.example if name != what]
            shutil.rmtree((self.folder / self.attached.pop(what)).parent, ignore_errors=True)
        elif what in self.sources:
            self._forget_answers(what)
            _delete(self.folder / what)
            if not self.sources:
                self.drop_example()

    def drop_example(self) -> bool:
        """All that an example brought goes, with what was said about its proteins."""
        brought, self.example = self.example, []
        for what in brought:
            self.remove(what)
        if brought:
            for control in [name for name in self.attached if "@" in name]:
                self.remove(control)
            gone = *brought, "about", "reference"
            self.form = {k: v for k, v in self.form.items() if k not in gone and "@" not in k}
        return bool(brought)

    def clear(self) -> None:
        for path in list(self.folder.iterdir()):
            _delete(path)
        self.form, self.asked, self.pasted, self.attached = {}, [], "", {}
        self.example = []

    def copy_to(self, folder: Path) -> None:
        for name in INPUTS, ATTACHED:
            if (self.folder / name).is_dir():
                shutil.copytree(self.folder / name, folder / name)
        for path in self.folder / STATE, *self.folder.glob("*.toml"):
            shutil.copy(path, folder)

    def _place(self, upload: Path, path: PurePosixPath) -> None:
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        upload.replace(self.folder / path)

    def _rename(self, old: str, new: str) -> None:
        """All that was said about a protein follows it to its new name."""

        def renamed(control: str) -> str:
            name, _, protein = control.replace(prefix_of(old), prefix_of(new)).partition("@")
            return f"{name}@{new if protein == old else protein}" if protein else name

        self.form = {renamed(control): value for control, value in self.form.items()}
        self.attached = {renamed(control): path for control, path in self.attached.items()}
        self.form |= {name: new for name in ("about", "reference") if self.text(name) == old}

    def _forget_answers(self, source: str) -> None:
        """`source` comes, goes or is replaced, and what was said of one table must not pass on.

        While other tables stay, only the answers go, since the readers ask again if they need to.
        """
        if set(self.sources) - {source}:
            gone = tuple(f"read.{name}" for name in self.asked)
            self.form = {k: v for k, v in self.form.items() if k not in gone}
        else:
            self.form = {k: v for k, v in self.form.items() if not k.startswith(("read.", "out."))}
        self.asked = []


def _is_edit(file: Path, text: bytes) -> bool:
    """Whether `text` is still that table: it has its first line, and half of its other ones."""
    old, new = (each.strip().splitlines() for each in (file.read_bytes(), text))
    rows = set(old[1:])
    return old[:1] == new[:1] and 2 * len(rows & set(new)) >= len(rows)


def _text(value: object) -> str:
    return str(value).encode(errors="replace").decode()


def _delete(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink()
