"""Starts and stops the viewer's process."""

import errno
import os
import socket
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Self

from ...model.errors import BadInput, TautbandError, needs_extra
from .playback import Pacer, Source

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8642


class Viewer:
    """The viewer's process. It takes its port at once, so that a clash prevents the run.

    Args:
        port: 0 for any free one; None for the usual one if that is free, and else any.
    """

    def __init__(self, port: int | None = None) -> None:
        with needs_extra("viewer", "the viewer"):
            for package in ("viser", "py_trees_js"):
                if find_spec(package) is None:
                    raise ImportError(f"No module named {package!r}")
        self._listener = _listen(port)
        self.address = f"http://{LOOPBACK}:{self._listener.getsockname()[1]}/"
        self.process: subprocess.Popen[bytes] | None = None
        # Playback commands come up this line. The process ends when it closes, even on `kill -9`.
        self._line, self._far_end = socket.socketpair()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.process is not None:
            self.process.kill()  # It has nothing to save.
            self.process.wait()
        for each in (self._listener, self._line, self._far_end):
            each.close()

    def show(self, recording: Path, source: Source) -> None:
        """Serve the page and print its address. The file may be growing, and may be unlinked."""
        with recording.open("rb") as file, self._listener, self._far_end:
            shared = [file.fileno(), self._listener.fileno(), self._far_end.fileno()]
            command = [sys.executable, "-P", "-m", f"{__package__}.server", recording.name, source]
            self.process = subprocess.Popen(
                [*command, *map(str, shared)],
                pass_fds=shared,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,  # viser's banners
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                process_group=0,  # Ctrl-C is for the run.
            )
        print(f"Viewer: {self.address}", file=sys.stderr, flush=True)

    def pacer(self, period: float, paused: bool = False) -> Pacer:
        """Return the pacer for a simulation that ticks every `period` [s]. It obeys the page."""
        return Pacer(self._line, period, paused)

    def linger(self) -> None:
        """Keep the page up until Ctrl-C."""
        if self.process is None:
            return
        try:
            print("The page stays up until Ctrl-C.", file=sys.stderr, flush=True)
            self.process.wait()
        except KeyboardInterrupt:
            return
        raise TautbandError("the viewer has stopped; its error is above.")


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        in_use = error.errno == errno.EADDRINUSE
        cause = "is in use" if in_use else f"cannot be opened ({os.strerror(error.errno or 0)})"
        raise BadInput(
            f"port {port} {cause}. Choose another with --port, or leave it out."
        ) from None
