"""The finished curves of a batch, kept beside its result folder until that is written."""

import contextlib
import hashlib
import json
from importlib.metadata import version
from pathlib import Path

import numpy as np

from diffcap_infer.analysis.results import Analysis
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import InputError
from diffcap_infer.model.protein import Protein
from diffcap_infer.storage import screens
from diffcap_infer.storage.archive import read_archive, write_archive
from diffcap_infer.storage.codec import encode

_SUFFIX = ".checkpoint"


class CheckpointFolder:
    def __init__(self, out: Path, proteins: int) -> None:
        self.folder = out.with_name(f".{out.name}.unfinished")
        self.screen = proteins > screens.MOST_TOGETHER
        self.version = version("diffcap-infer")

    def _path(self, protein: Protein | tuple[Protein, ...], options: Options) -> Path:
        """The file is named after everything that the result depends on."""
        arrays: dict[str, np.ndarray] = {}
        key = encode((protein, options, self.screen, self.version), arrays)
        digest = hashlib.sha256(json.dumps(key).encode())
        for array in arrays.values():
            digest.update(array.tobytes())
        return self.folder / (digest.hexdigest()[:32] + _SUFFIX)

    def get(self, protein: Protein | tuple[Protein, ...], options: Options) -> Analysis | None:
        path = self._path(protein, options)
        try:
            result = read_archive(path)
        except InputError:  # never written, or cut off while being written
            return None
        return screens.outline(result, path) if self.screen else result

    def put(
        self, protein: Protein | tuple[Protein, ...], options: Options, result: Analysis
    ) -> Analysis:
        """Returns what must stay in memory."""
        path = self._path(protein, options)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if self.screen:
                return screens.set_aside(result, path)
            write_archive(result, path)
        except OSError:
            # The fit goes on without it. Half a file would only take room on a full disk.
            with contextlib.suppress(OSError):
                path.unlink(missing_ok=True)
                self.folder.rmdir()
        return result

    def clear(self) -> None:
        with contextlib.suppress(OSError):
            for path in self.folder.glob("*" + _SUFFIX):
                path.unlink()
            self.folder.rmdir()
