"""The finished curves of a batch, kept beside its result folder until that is written."""

import contextlib
import hashlib
import json
from pathlib import Path

import numpy as np

from diffcap_infer import __version__
from diffcap_infer.analysis.results import Analysis
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import InputError
from diffcap_infer.model.subject import Subject
from diffcap_infer.storage.archive import read_archive, write_archive
from diffcap_infer.storage.codec import encode

_SUFFIX = ".checkpoint"


class CheckpointFolder:
    def __init__(self, out: Path) -> None:
        self.folder = out.with_name(f".{out.name}.unfinished")

    def _path(self, subject: Subject, options: Options) -> Path:
        """Named after everything that the result depends on."""
        arrays: dict[str, np.ndarray] = {}
        digest = hashlib.sha256(
            json.dumps(encode((subject, options, __version__), arrays)).encode()
        )
        for array in arrays.values():
            digest.update(array.tobytes())
        return self.folder / (digest.hexdigest()[:32] + _SUFFIX)

    def get(self, subject: Subject, options: Options) -> Analysis | None:
        try:
            return read_archive(self._path(subject, options))
        except InputError:  # never written, or cut off while being written
            return None

    def put(self, subject: Subject, options: Options, result: Analysis) -> None:
        with contextlib.suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            write_archive(result, self._path(subject, options))

    def clear(self) -> None:
        with contextlib.suppress(OSError):
            for path in self.folder.glob("*" + _SUFFIX):
                path.unlink()
            self.folder.rmdir()
