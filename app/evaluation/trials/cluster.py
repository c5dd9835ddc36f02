"""Spreading trials over a Dask cluster."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from copy import copy
from importlib import metadata
from typing import cast

import dask.config
from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, as_completed
from distributed.utils import silence_logging_cmgr

from ....model import BadInput, TautbandError
from .bundle import packed
from .sweep import Outcome, Sweep, Trial
from .worker import run_trial

CONNECT_TIMEOUT = 10  # s
_NO_PROFILER = {"distributed.worker.profile.enabled": False}  # It takes a tenth of a core.


@contextmanager
def connect(scheduler: str | None, jobs: int | None) -> Iterator[Client]:
    """A client of the cluster at `scheduler`, or of a local one that runs `jobs` trials at once."""
    with ExitStack() as stack:
        # Dask logs tracebacks for what it recovers from, and for what we report ourselves.
        stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
        if scheduler is None:
            stack.enter_context(dask.config.set(_NO_PROFILER))
            # Threads are enough, since each only waits for its trial's process.
            cluster = LocalCluster(
                n_workers=1,
                threads_per_worker=jobs or CPU_COUNT,
                processes=False,
                protocol="tcp",
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
            yield stack.enter_context(Client(stack.enter_context(cluster)))
            return
        try:
            client = stack.enter_context(Client(scheduler, timeout=CONNECT_TIMEOUT))
        except (OSError, ValueError) as error:
            raise BadInput(
                f"no Dask scheduler answers at {scheduler} ({error}). "
                "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
            ) from None
        _check_versions(client)
        yield client


def run_trials(client: Client, sweep: Sweep, trials: list[Trial]) -> Iterator[Outcome]:
    """The outcomes in the order that they finish. Dask reruns what a lost worker was running."""
    finished, trial_of = as_completed(loop=client.loop), {}
    # A robot's meshes go up once, and not with each trial.
    sent = {name: client.submit(copy, packed(t), pure=False) for name, t in sweep.tasks.items()}
    for rank, trial in enumerate(trials):
        task = sent.get(trial.task) or packed(sweep.task_of(trial))
        future = client.submit(
            run_trial, trial, task, sweep.settings, sweep.keep_traces, pure=False, priority=-rank
        )
        trial_of[future.key] = trial
        finished.add(future)
    for future in finished:
        try:
            yield future.result()
        except KilledWorker:
            yield Outcome.lost(trial_of[future.key], "crashed: every worker that took it died")
        except (CancelledError, OSError) as error:
            raise TautbandError(
                f"the cluster failed ({error}). The same command resumes the sweep."
            ) from None
        future.release()  # Or the cluster would hold every trace.


def _check_versions(client: Client) -> None:
    ours = metadata.version("tautband")
    try:
        theirs = cast(dict[str, object], client.run(metadata.version, "tautband"))
        theirs["the scheduler"] = client.run_on_scheduler(metadata.version, "tautband")
    except metadata.PackageNotFoundError:
        raise BadInput(f"install tautband {ours} on the scheduler and on every worker.") from None
    for machine, version in theirs.items():
        if version != ours:
            raise BadInput(f"{machine} has tautband {version}. Install {ours} there, as here.")
