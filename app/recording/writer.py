"""Writes messages to an MCAP file, in such a way that a slow disk delays no tick.

Small messages are encoded at once, which costs the run less than handing the GIL to a thread. A
thread makes the large ones, and passes all on to the writer process.
"""

import logging
import pickle
import subprocess
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread

from msgspec import Struct

from ...model.errors import BadInput
from ...model.io.files import check_writable
from .messages import KINDS, Later, encode, topic
from .schemas import schema

FLUSH_INTERVAL = 0.1  # s; what a killed run loses, and how far a live page lags
MAX_WAITING = 3000  # ticks

_CHANNELS: dict[type[Struct], int] = {kind: number for number, kind in enumerate(KINDS)}
_Encoded = tuple[int, bytes]  # A channel, and JSON.
_SCRIPT = Path(__file__).with_name("writer_process.py")
_log = logging.getLogger(__name__)


class MessageWriter:
    """The file being written. If the disk fills up or stalls, it warns, and the run goes on."""

    def __init__(self, path: Path) -> None:
        check_writable(path)
        try:
            file = path.open("wb")
        except OSError as error:
            raise BadInput(f"cannot write {path}: {error.strerror}. Choose another.") from None
        with file:
            self._process = subprocess.Popen(
                [sys.executable, "-P", _SCRIPT, str(file.fileno())],
                pass_fds=[file.fileno()],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                process_group=0,  # Ctrl-C is for the run, whose last ticks must still be written.
            )
        self._path = path
        self._waiting: deque[tuple[int, float, list[_Encoded | Later]]] = deque()
        self._closing = Event()
        self._gave_up = False
        self._thread = Thread(target=self._work, name="tautband-recorder", daemon=True)
        self._thread.start()

    def add(self, tick: int, time: float, messages: Iterable[Struct | Later]) -> None:
        """Queue a tick's messages. `time` is [s]."""
        if len(self._waiting) >= MAX_WAITING:
            self._give_up("the disk is too slow")
        if not self._gave_up:
            queued = [_encoded(each) if isinstance(each, Struct) else each for each in messages]
            self._waiting.append((tick, time, queued))

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _work(self) -> None:
        process = self._process
        assert process.stdin and process.stdout
        with process:
            with suppress(BrokenPipeError), process.stdin:
                for batch in self._batches():
                    process.stdin.write(pickle.dumps(batch))
                    process.stdin.flush()
            cause = process.stdout.read().decode(errors="replace")
        if process.returncode:
            self._give_up(cause or "the process that wrote it has ended")

    def _batches(self) -> Iterator[object]:
        """Yield the channels, and then the waiting ticks until `close`."""
        yield [(topic(kind), f"tautband.{kind.__name__}", schema(kind)) for kind in KINDS]
        last = False
        while not last:
            last = self._closing.wait(FLUSH_INTERVAL)
            ticks = (self._waiting.popleft() for _ in range(len(self._waiting)))
            yield [
                (tick, time, [_encoded(each()) if callable(each) else each for each in messages])
                for tick, time, messages in ticks
            ]

    def _give_up(self, cause: str) -> None:
        if not self._gave_up:
            self._gave_up = True
            _log.warning("tautband: %s ends here: %s. The run goes on.", self._path, cause)


def _encoded(message: Struct) -> _Encoded:
    return _CHANNELS[type(message)], encode(message)
