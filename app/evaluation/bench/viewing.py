"""What it costs a run to be recorded and viewed, pacing aside."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from multiprocessing import get_context
from multiprocessing.context import SpawnProcess
from time import perf_counter

import numpy as np

from ....model import Task
from ....model.arrays import Array
from ....model.errors import needs_extra
from ...recording.recorder import recording_to
from ...runtime.options import SolverName, Strategy
from ...runtime.session import Observer, Session
from ...runtime.simulation import simulate
from ...task_source import example_names, load_task
from ...viewer import Source, Viewer

with needs_extra("viewer", "measuring the viewer"):
    from psutil import Process
    from websockets.sync.client import connect
    from websockets.typing import Subprotocol

_PAIRS = 7
_LAP = 100  # ticks; enough for the recorder to flush and the page to ask in each
_ASK_EVERY = 0.05  # s, as the page does
_LONG_RUN = 5000  # ticks


def viewing_overhead() -> dict[str, float]:
    """Measure ratios that are each 1 if viewing is free. The viewer's start is not timed.

    Returns:
        `cloth_viewed_over_plain`, `rope_viewed_over_plain`: A run that is recorded and has a page
            open, over a plain run. Each is of the example of that kind with the fewest nodes.
        `late_over_early_memory`: The memory of the run and its viewer at the end of a long run,
            over that a tenth of the way in.
    """
    tasks = sorted(map(load_task, example_names()), key=lambda t: -len(t.object.mesh().rest))
    smallest = {task.object.type: task for task in tasks if task.sensing is None}
    figures = {f"{kind}_viewed_over_plain": _slowing(task) for kind, task in smallest.items()}
    return figures | {"late_over_early_memory": _memory_growth(smallest["rope"])}


def _slowing(task: Task) -> float:
    """Return viewed over plain time. Each lap counts at its best, as a machine's speed drifts."""
    plain, viewed = [], []
    for _ in range(_PAIRS):
        with _watched() as (_, recorder):
            plain.append(_lap_seconds(task, []))  # The page has nothing to show yet.
            viewed.append(_lap_seconds(task, [recorder]))
    return float(np.min(viewed, axis=0).sum() / np.min(plain, axis=0).sum())


def _lap_seconds(task: Task, observers: list[Observer]) -> Array:
    times = [perf_counter()]
    observers = [*observers, lambda _: times.append(perf_counter())]
    simulate(task, 0, Strategy.INTERLEAVED, SolverName.CLARABEL, observers=observers)
    return np.diff([*times[::_LAP], perf_counter()])


def _memory_growth(task: Task) -> float:
    """Return late over early memory, in a long run whose robot creeps and is never found stuck."""
    slow = {
        "robot": task.robot.model_copy(update={"max_speed": task.robot.max_speed / 1000}),
        "prediction": task.prediction.model_copy(update={"min_motion": 0.0}),
        "run": task.run.model_copy(update={"time_limit": _LONG_RUN * task.robot.period}),
    }
    sizes: list[int] = []
    with _watched() as (page, recorder):

        def measure(session: Session) -> None:
            if session.tree.count in (_LONG_RUN // 10, _LONG_RUN):
                page.drawn.wait(timeout=60)
                sizes.append(
                    sum(each.memory_info().rss for each in (Process(), Process(page.server)))
                )

        observers = [recorder, measure]
        creeping = task.model_copy(update=slow)
        simulate(creeping, 0, Strategy.CONTROLLER, SolverName.CLARABEL, observers=observers)
    early, late = sizes
    return late / early


class _Page(SpawnProcess):
    """A client that asks for all that a browser would, and draws nothing."""

    def __init__(self, viewer: Viewer) -> None:
        super().__init__(daemon=True)
        assert viewer.process is not None
        self.server = viewer.process.pid
        self.opened, self.drawn, self.closing = (get_context("spawn").Event() for _ in range(3))
        self._address = viewer.address.replace("http", "ws", 1)

    def run(self) -> None:
        viser = [Subprotocol(f"viser-v{version('viser')}")]
        with (
            connect(f"{self._address}feed", proxy=None, open_timeout=60) as feed,
            connect(
                f"{self._address}scene", proxy=None, subprotocols=viser, max_size=None
            ) as scene,
        ):
            has = {}
            self.opened.set()
            while not self.closing.wait(_ASK_EVERY):
                feed.send(json.dumps(has))
                answer = json.loads(feed.recv())
                if "timeline" in answer:
                    has["ticks"] = answer["timeline"]["ticks"]
                if "frame" in answer:
                    has["tick"] = answer["frame"]["tick"]
                    self.drawn.set()
                with suppress(TimeoutError):
                    while True:
                        scene.recv(timeout=0)


@contextmanager
def _watched() -> Iterator[tuple[_Page, Observer]]:
    with ExitStack() as stack:
        viewer = stack.enter_context(Viewer(port=0))
        recorder = stack.enter_context(recording_to(None, viewer=viewer, source=Source.SIMULATION))
        page = _Page(viewer)
        page.start()
        stack.callback(page.join)
        stack.callback(page.closing.set)
        page.opened.wait(timeout=60)
        yield page, recorder
