"""Records a run, for a file or for the viewer."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ..runtime.options import Engine, SolverName
from ..runtime.results import RunResult
from ..runtime.session import Session
from ..viewer import Source, TreePublisher, Viewer
from .builder import MessageBuilder
from .files import files_message
from .messages import Outcome
from .writer import MessageWriter


class Recorder:
    """The observer that writes one session's ticks."""

    def __init__(self, writer: MessageWriter, solver: SolverName, engine: Engine | None) -> None:
        self._writer, self._solver, self._engine = writer, solver, engine
        self._builder: MessageBuilder | None = None
        self._tick, self._time = 0, 0.0

    def __call__(self, session: Session) -> None:
        if not session.in_tick:
            self._tick, self._time = session.tree.count - 1, session.team.guard.now()
        if self._builder is None:
            self._builder, task = MessageBuilder(session), session.team.model.task
            first = [self._builder.setup(self._solver, self._engine, self._time)]
            first += [partial(files_message, task)] if task.folder else []
            self._writer.add(self._tick, self._time, first)
        if not session.in_tick:  # Half a tick cannot be replayed.
            self._writer.add(self._tick, self._time, self._builder.messages())

    def finish(self, result: RunResult) -> None:
        """Record how the run ended. A recording without this reads as cut short."""
        if self._builder is not None:
            self._writer.add(self._tick, self._time, [Outcome(int(result.status), result.reason)])


@contextmanager
def recording_to(
    path: Path | None,
    solver: SolverName = SolverName.CLARABEL,
    viewer: Viewer | None = None,
    source: Source = Source.RECORDING,
    engine: Engine | None = None,
    publisher: TreePublisher | None = None,
) -> Iterator[Recorder]:
    """Give the recorder of `path`, which `viewer` shows. With no path, the file is temporary."""
    with ExitStack() as stack:
        with TemporaryDirectory(prefix="tautband-") as scratch:
            path = path or Path(scratch, "run.mcap")
            writer = stack.enter_context(closing(MessageWriter(path)))
            if viewer is not None:
                viewer.show(path, source)
            if publisher is not None:
                publisher.show(path)
        yield Recorder(writer, solver, engine)
