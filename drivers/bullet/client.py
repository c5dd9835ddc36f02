"""A private, quiet connection to PyBullet."""

import ctypes
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ...model import BadInput

STDOUT, STDERR = 1, 2


@contextmanager
def silenced(descriptor: int) -> Iterator[None]:
    """Discard what C code writes to a file descriptor, which `sys.stdout` cannot intercept."""

    def flush() -> None:
        sys.stdout.flush()
        sys.stderr.flush()
        ctypes.CDLL(None).fflush(None)

    flush()
    original, nowhere = os.dup(descriptor), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, descriptor)
    try:
        yield
    finally:
        flush()
        os.dup2(original, descriptor)
        os.close(original)
        os.close(nowhere)


@contextmanager
def temporary_file(name: str) -> Iterator[Path]:
    """Give a path in a new folder, since PyBullet caches what it loads by the file's name."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, name)


with silenced(STDERR):  # It prints its build time.
    import pybullet


class Client:
    """PyBullet's functions and constants, bound to a physics server of this object's own."""

    Error: type[Exception] = pybullet.error

    def __init__(self, gui: bool = False) -> None:
        if gui and sys.platform == "linux" and not os.environ.get("DISPLAY"):
            raise BadInput("--gui needs a display, and DISPLAY is not set. Try --video run.gif.")
        with silenced(STDOUT):
            self._id = pybullet.connect(pybullet.GUI if gui else pybullet.DIRECT)

    def __getattr__(self, name: str) -> Any:
        member = getattr(pybullet, name)
        if callable(member):
            member = partial(member, physicsClientId=self._id)
        setattr(self, name, member)  # Later look-ups skip this method.
        return member

    def close(self) -> None:
        if self._id >= 0 and pybullet.isConnected(physicsClientId=self._id):
            with silenced(STDOUT):
                pybullet.disconnect(physicsClientId=self._id)
        # PyBullet reuses ids, so a stale call could otherwise reach another world.
        vars(self).clear()
        self._id = -1
