"""Files that are handed to the user, and never replace one of theirs."""

from pathlib import Path

from diffcap_infer.messages import InputError


def write_new(contents: dict[Path, bytes]) -> None:
    """Write the files, unless that would overwrite something else."""
    try:
        for path, content in contents.items():
            if path.exists() and path.read_bytes() not in (content, b""):
                raise InputError(f"{path} exists, and would be overwritten. Choose another name.")
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            _write_whole(path, content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def _write_whole(path: Path, content: bytes) -> None:
    """A table that a full disk has cut short would still be read, so none is left."""
    file = path.open("wb")
    try:
        with file:
            file.write(content)
    except OSError:
        if path.is_file():  # and no device or pipe
            path.unlink()
        raise
