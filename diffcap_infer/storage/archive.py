"""A whole `Analysis` in one file: a NumPy .npz that holds its arrays, and the rest as JSON."""

import json
import zipfile
import zlib
from pathlib import Path

import numpy as np

from diffcap_infer.analysis.results import Analysis
from diffcap_infer.messages import InputError, remedy
from diffcap_infer.storage.codec import decode, encode
from diffcap_infer.storage.migrations import migrated

FORMAT = 3
_INDEX = "index"


def write_archive(analysis: Analysis, path: Path) -> None:
    arrays: dict[str, np.ndarray] = {}
    index = {"format": FORMAT, "analysis": encode(analysis, arrays)}
    arrays[_INDEX] = np.frombuffer(json.dumps(index, allow_nan=False).encode(), np.uint8)
    with zipfile.ZipFile(path, "w", compresslevel=1) as archive:
        for key, array in arrays.items():
            archive.compression = zipfile.ZIP_STORED if _is_noise(array) else zipfile.ZIP_DEFLATED
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def _is_noise(array: np.ndarray) -> bool:
    """Draws would shrink by a twentieth, in more time than a cheap fit takes."""
    return array.dtype == float and array.size > 0 and array.flat[0] != array.flat[array.size // 2]


def read_archive(path: Path) -> Analysis:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            index = json.loads(arrays[_INDEX].tobytes())
            if index["format"] in range(1, FORMAT + 1):
                return decode(Analysis, migrated(index["analysis"], index["format"]), arrays)
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        LookupError,
        TypeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path} is damaged or unreadable.",
            remedy("Restore it from a copy, or fit the data again."),
            code="damaged_result",
        ) from error
    raise InputError(
        f"{path} has format {index['format']}, and this version reads up to {FORMAT}.",
        remedy("Upgrade diffcap-infer."),
        code="newer_format",
    )
