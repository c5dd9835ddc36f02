"""Starts and stops the process that offers the tree to py_trees' own viewer and watcher."""

import os
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Self

from ...drivers.ros2.interfaces import why_missing
from ...model.errors import BadInput
from .playback import Pacer

_PARTING = 5.0  # s for it to publish how the run ended


class TreePublisher:
    """That process, which reads the recording as it grows. Raises `BadInput` if it cannot run."""

    def __init__(self) -> None:
        if missing := why_missing("py_trees_ros_interfaces"):
            raise BadInput(missing)
        self._process: subprocess.Popen[bytes] | None = None
        self._line, self._far_end = socket.socketpair()  # It ends when this closes.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._line.close()
        self._far_end.close()
        if self._process is not None:
            try:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_PARTING)
            finally:
                self._process.kill()
                self._process.wait()

    def show(self, recording: Path) -> None:
        """Begin to publish. The file may be growing, and may be unlinked."""
        with recording.open("rb") as file, self._far_end:
            shared = [file.fileno(), self._far_end.fileno()]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.snapshots", *map(str, shared)],
                pass_fds=shared,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                process_group=0,  # Ctrl-C is for the run.
            )

    def pacer(self, period: float) -> Pacer:
        """Return what holds a simulation that ticks every `period` [s] to real time."""
        return Pacer(self._line, period, paused=False)
