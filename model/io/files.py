"""Writing files so that an interrupted run never leaves half of one."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import BadInput


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Give a temporary path, with the same name, that replaces `path` if the block succeeds."""
    with _scratch_beside(path) as draft:
        yield draft
        draft.replace(path.resolve())


def check_writable(path: Path) -> None:
    """Raise now the `BadInput` that `atomic_path` would raise after a long run."""
    with _scratch_beside(path) as draft:
        draft.touch()


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    def refusal(cause: str) -> BadInput:
        return BadInput(f"cannot write {path}: {cause}")

    try:
        folder = path.resolve().parent
        if path.exists() and not path.is_file():
            raise refusal("it is a folder or a device. Give the name of a file.")
        if path.exists() and not os.access(path, os.W_OK):
            raise refusal("it is read-only. Choose another name.")
        if not folder.is_dir():
            raise refusal(f"there is no folder {folder}. Create it, or choose another place.")
        with tempfile.TemporaryDirectory(prefix=".tautband-", dir=folder) as scratch:
            yield Path(scratch, path.name)
    except OSError as error:
        raise refusal(f"{error.strerror or error}. Choose another place.") from None
