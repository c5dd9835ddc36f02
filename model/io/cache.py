"""Keeping the results of slow geometry between runs."""

import hashlib
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import BadInput
from .files import atomic_path


def cached(kind: str, key: Sequence[ArrayLike], compute: Callable[[], list[Array]]) -> list[Array]:
    """Memoise `compute` on disk by `key`, which must fix its result. A read-only home is fine."""
    digest = hashlib.sha256()
    for part in map(np.asarray, key):
        digest.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    file = Path(home, "tautband", kind, f"{digest.hexdigest()}.npz")
    with suppress(OSError, ValueError, EOFError, BadZipFile), file.open("rb") as stored:
        return list(np.load(stored).values())
    arrays = compute()
    with suppress(OSError, BadInput):
        file.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(file) as draft:
            np.savez(draft, *arrays)
    return arrays
