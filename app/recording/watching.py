"""Recording and viewing a run, whatever drives it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from ..runtime.options import SolverName
from ..viewer import Source, Viewer
from .recorder import Recorder


@contextmanager
def recording_for(
    viewer: Viewer | None, source: Source, path: Path | None, solver: SolverName
) -> Iterator[Recorder | None]:
    """The observer that writes `path` and feeds `viewer`; None if there is neither.

    The viewer shows a recording, so without a `path` it gets a nameless temporary one.
    """
    if viewer is None and path is None:
        yield None
        return
    with ExitStack() as stack:
        with TemporaryDirectory(prefix="tautband-") as scratch:
            path = path or Path(scratch, "run.mcap")
            recorder = stack.enter_context(Recorder(path, solver))
            if viewer is not None:
                viewer.show(path, source)
        yield recorder
