"""Work that takes longer than a tick, and the leaf that waits for it."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Event
from typing import Generic, TypeVar

from py_trees.common import Status

from .board import Leaf

T = TypeVar("T")
Cancelled = Callable[[], bool]


class Job(Generic[T]):
    def __init__(self, pool: ThreadPoolExecutor, work: Callable[[Cancelled], T]) -> None:
        self._cancelled = Event()
        self.future: Future[T] = pool.submit(work, self._cancelled.is_set)

    def cancel(self) -> None:
        self._cancelled.set()


class Worker:
    """Runs one job at a time on a thread of its own, which starts with the first job."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(max_workers=1, thread_name_prefix="tautband-planner")
        self._latest: Job | None = None

    def start(self, work: Callable[[Cancelled], T]) -> Job[T]:
        """Submit `work`, which is given a function that tells it when to give up."""
        self._latest = job = Job(self._pool, work)
        return job

    def is_done(self, job: Job) -> bool:
        return job.future.done()

    def is_idle(self) -> bool:
        return self._latest is None or self._latest.future.done()

    def wait(self) -> None:
        """Block until idle. A simulation calls this between ticks, so that its clock waits."""
        if self._latest is not None and not self._latest.future.done():
            wait([self._latest.future])

    def close(self) -> None:
        if self._latest is not None:
            self._latest.cancel()
        self._pool.shutdown()


class AsyncAction(Leaf, Generic[T]):
    """RUNNING while the worker does its `work`; then as `finish` says. Pre-emption cancels it."""

    writes = ("planning",)

    def __init__(self, namespace: str, worker: Worker) -> None:
        super().__init__(namespace)
        self._worker = worker
        self._job: Job[T] | None = None

    def work(self) -> Callable[[Cancelled], T]:
        """Read the board, and give the function to run off the tick."""
        raise NotImplementedError

    def finish(self, result: T) -> Status:
        """Write that function's result to the board."""
        raise NotImplementedError

    def update(self) -> Status:
        # Never done in the tick that starts it, so that a run does not depend on thread timing.
        if self._job is None:
            self._job, self.board.planning = self._worker.start(self.work()), True
            self.feedback_message = "working"
        elif self._worker.is_done(self._job):
            return self.finish(self._job.future.result())
        return Status.RUNNING

    def terminate(self, new_status: Status) -> None:
        if self._job is not None:
            self._job.cancel()
            self._job, self.board.planning = None, False
