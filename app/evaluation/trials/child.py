"""The process that runs one trial: `python -m tautband.app.evaluation.trials.child FOLDER`."""

import json
import os
import sys
import threading
from pathlib import Path

import numpy as np

from ....model import BadInput, Task
from ... import run
from .sweep import JOB, RESULT, TRACE

HISTORY_POINTS = 400


def main(folder: Path) -> None:
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    job = json.loads((folder / JOB).read_bytes())
    try:
        result = run(
            Task.model_validate(job["task"], context={"folder": folder}),
            seed=job["seed"],
            strategy=job["strategy"],
            solver=job["solver"],
            engine=job["engine"],
            trace=folder / TRACE if job["keep_trace"] else None,
        )
    except BadInput as error:
        print(error, file=sys.stderr)
        sys.exit(error.status)

    ticks = len(result.history.time)
    kept = np.linspace(0, ticks - 1, min(ticks, HISTORY_POINTS)).round().astype(int)
    history = {
        name: np.asarray(getattr(result.history, name))[kept].round(4).tolist()
        for name in ("time", "error", "stretch")
    }
    (folder / RESULT).write_text(
        json.dumps(result.as_json() | {"engine": job["engine"], "history": history})
    )


def _exit_with_parent() -> None:
    """The worker holds our standard input open, so it closes however the worker ends."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
