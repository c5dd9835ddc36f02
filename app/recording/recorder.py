"""The observer that records a session."""

from pathlib import Path
from typing import Self

from py_trees.blackboard import Blackboard

from ...behaviours.board import KEYS
from ..runtime.options import SolverName
from ..runtime.results import RunResult
from ..runtime.session import Session
from .builder import Snapshot, Transcript
from .messages import Outcome
from .writer import MessageWriter


class Recorder:
    """Writes one session to `path`. Use it as a context manager."""

    def __init__(self, path: Path, solver: SolverName) -> None:
        self._writer = MessageWriter(path)
        self._solver = solver
        self._transcript: Transcript | None = None
        self._addresses: dict[str, str] = {}
        self._tick, self._time = -1, 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.close()

    def __call__(self, session: Session) -> None:
        if self._transcript is None:
            self._transcript = Transcript(session, self._solver)
            namespace = session.board.namespace
            self._addresses = {key: Blackboard.absolute_name(namespace, key) for key in KEYS}
        if session.in_tick:  # Half a tick cannot be replayed, but the outcome needs a setup.
            if self._tick < 0:
                self._tick = 0
                self._writer.add(self._tick, self._time, [self._transcript.setup(None)])
            return
        nodes, root = self._transcript.nodes, session.ticker.root
        snapshot = Snapshot(
            # Through a client, these reads would cost more than all the rest.
            board={key: Blackboard.storage[address] for key, address in self._addresses.items()},
            statuses=[node.status for node in nodes],
            feedback=[node.feedback_message for node in nodes],
            visited=session.ticker.visited,
            active=root.tip() or root,
        )
        self._tick, self._time = self._tick + 1, snapshot.board["now"]
        self._writer.add(self._tick, self._time, self._transcript.messages(snapshot))

    def finish(self, result: RunResult) -> None:
        """Record how the run ended. A recording without this reads as cut short."""
        if self._transcript is not None:
            self._writer.add(self._tick, self._time, [Outcome(int(result.status), result.reason)])
