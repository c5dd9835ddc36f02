"""A trial as a Dask worker sees it: a child process, which may crash or hang without harm."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import CancelledError
from pathlib import Path

from distributed import get_worker

from ....model import BadInput
from ....model.errors import ExitStatus
from .bundle import TaskBundle
from .sweep import JOB, RESULT, TRACE, Outcome, Settings, Trial, record_of

POLL_PERIOD = 0.1  # s
# Trials already fill the cores, and threads that fight for them would spoil the timings.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_trial(trial: Trial, bundle: TaskBundle, settings: Settings, keep_trace: bool) -> Outcome:
    """Run one trial. Raises `BadInput` for what all would share, such as a missing extra."""
    job = trial._asdict() | settings._asdict()
    job |= {"task": bundle.task, "keep_trace": keep_trace}
    with tempfile.TemporaryDirectory(dir=get_worker().local_directory) as name:
        folder = Path(name)
        bundle.unpack(folder)
        (folder / JOB).write_text(json.dumps(job))
        status, last_line = _run_child(folder, settings.timeout)
        if status == ExitStatus.DONE:
            record = record_of(trial, json.loads((folder / RESULT).read_bytes()))
            trace = folder / TRACE
            return Outcome(record, trace.read_bytes() if trace.exists() else None)
    if status == ExitStatus.BAD_INPUT:
        raise BadInput(last_line)
    if status is None:
        return Outcome.lost(trial, f"hung: no result within {settings.timeout:g} s")
    cause = signal.strsignal(-status) if status < 0 else last_line or f"exit status {status}"
    return Outcome.lost(trial, f"crashed: {cause}")


def _run_child(folder: Path, timeout: float) -> tuple[int | None, str]:
    """Run the child, and return its exit status (None on a timeout) and its last line."""
    deadline = time.monotonic() + timeout
    with (folder / "log").open("w+", errors="replace") as log:
        with subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.child", folder],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=os.environ | ONE_THREAD,
            process_group=0,  # Else Ctrl-C would reach it, and be recorded as a crash.
        ) as child:
            try:
                while (status := child.poll()) is None and time.monotonic() < deadline:
                    _raise_if_unwanted()
                    time.sleep(POLL_PERIOD)
            finally:
                child.kill()
        log.seek(0)
        return status, log.read().strip().rpartition("\n")[2]


def _raise_if_unwanted() -> None:
    """Dask cannot stop a running task, so the task has to look."""
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    if task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed"):
        raise CancelledError
