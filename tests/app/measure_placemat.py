"""Prints the placemat's rows in docs/evaluation.md: `measure_placemat.py CASE FIRST LAST`.

A seed takes a quarter of a minute.
"""

import runpy
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np

from tautband.app.runtime.options import SolverName, Strategy
from tautband.app.runtime.session import Session
from tautband.app.runtime.simulation import simulate
from tautband.app.task_source import find_task
from tautband.model import Task

FLAWED = {"simulation": {"pixel_noise": 4.0, "dropped": 0.3, "latency": 0.1}}
CASES = {
    "clean": {},
    "flawed": FLAWED,
    "paper": FLAWED | {"estimator": {"predict": False, "elastic": False}},
}
AUDIT = Path(__file__).parents[1] / "tools" / "audit.py"


def measure(given, seed):
    misses, tags, ticks = [], [], []

    def compare(session):
        sensor, truth = session.team.sensor, session.team.robot.truth()[1]
        if sensor.view:
            misses.append((session.team.board.object.points - truth)[sensor.nodes])
            tags.append(len(sensor.view.tags))

    def timed_tick(session, tick=Session.tick):
        began = time.thread_time()  # Unlike `tick_ms`, this leaves out other processes.
        status = tick(session)
        ticks.append(time.thread_time() - began)
        return status

    Session.tick, untimed = timed_tick, Session.tick
    with tempfile.TemporaryDirectory() as folder:
        trace, task = Path(folder, "trace.npz"), Task.model_validate(given)
        choices = seed, Strategy.INTERLEAVED, SolverName.CLARABEL
        result = simulate(task, *choices, trace=trace, observers=[compare])
        Session.tick = untimed
        audit = "absent"
        if AUDIT.exists():
            checks = runpy.run_path(str(AUDIT))["checks"](given, dict(np.load(trace)))
            audit = ", ".join(check.name for check in checks if not check.holds) or "holds"
    print(
        f"seed {seed}: {result.reason}; audit {audit}; {len(result.plans)} plans; "
        f"{len(ticks)} ticks, median {1000 * np.median(ticks):.2f} ms of CPU; "
        f"{np.mean(tags):.1f} tags; RMS {1000 * np.sqrt(3 * np.mean(np.square(misses))):.1f} mm",
        flush=True,
    )


if __name__ == "__main__":
    given = tomllib.loads(find_task("placemat").read_text(encoding="utf-8"))
    given["sensing"] |= CASES[sys.argv[1]]
    for seed in range(int(sys.argv[2]), int(sys.argv[3]) + 1):
        measure(given, seed)
