import json
import os
import runpy
import signal
import subprocess
import sys
import tomllib
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from py_trees.common import Status

from tautband.app import load_task
from tautband.behaviours import Team
from tautband.model import ObjectState, RobotState
from tautband.planning import TaskModel
from tautband.trees import main_loop

TESTS = Path(__file__).parent
AUDIT = TESTS / "tools" / "audit.py"


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """So that the geometry under test is never an earlier version's."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def tiny_task_file():
    """A task that the controller alone finishes in about half a simulated second."""
    return TESTS / "short_rope.toml"


@pytest.fixture(scope="session")
def post_task():
    """The controller starts, the band is predicted to catch on a post, and one plan finishes."""
    return TESTS / "rope_round_post.toml"


@pytest.fixture(scope="session")
def tautband():
    """Run the installed command."""

    def run(*arguments, **options):
        command = [Path(sys.executable).with_name("tautband"), *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)

    return run


@pytest.fixture(scope="session")
def serving():
    """Run a command that serves the page. Gives its process and address; ends it with Ctrl-C."""

    @contextmanager
    def serve(*arguments):
        with subprocess.Popen(
            [Path(sys.executable).with_name("tautband"), *map(str, arguments), "--port", "0"],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                line = next(line for line in process.stderr if line.startswith("Viewer: "))
                yield process, line.split()[1]
                process.send_signal(signal.SIGINT)
                process.wait(60)
                assert "Traceback" not in process.stderr.read()
            finally:
                process.kill()

    return serve


@pytest.fixture
def edited_task(tiny_task_file, tmp_path):
    """Write a copy of a task, the tiny one by default, with each old text replaced by the new."""

    def edit(replacements, name="task.toml", of=tiny_task_file):
        text = of.read_text(encoding="utf-8")
        for old, new in replacements.items():
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return edit


@pytest.fixture(scope="session")
def outside_data():
    """The folder of photographs and recordings that others made."""
    folder = Path(os.environ.get("TAUTBAND_TEST_DATA", TESTS.parents[1] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the outside photographs and recordings are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def audit():
    """Give the names of the checks that a trace fails, by a judge that shares no code with us."""
    checks = runpy.run_path(str(AUDIT))["checks"]

    def failed(task_file, trace_file):
        """A run that misses its targets is not asked to end at rest."""
        task = {"obstacles": [], **tomllib.loads(Path(task_file).read_text(encoding="utf-8"))}
        with np.load(trace_file) as trace:
            names = [check.name for check in checks(task, dict(trace)) if not check.holds]
        missed = "final error" in names
        return [name for name in names if not (missed and name.startswith("grippers not at rest"))]

    return failed


@pytest.fixture(scope="session")
def placemat_run(tautband, tmp_path_factory):
    """One run of the example, which is too slow to make twice."""
    folder = tmp_path_factory.mktemp("placemat")
    trace, record = folder / "trace.npz", folder / "run.mcap"
    run = tautband("run", "placemat", "--json", "--trace", trace, "--record", record)
    assert run.returncode == 0, run.stdout + run.stderr
    return SimpleNamespace(report=json.loads(run.stdout), trace=trace, record=record)


class StraightRope:
    """A robot and a sensor with no physics: the rope runs straight from gripper to gripper.

    `distort` and `misreport` change what is sensed of the object and of the robot.
    """

    def __init__(self, model):
        self.period, self.ticks, self.sent = model.task.robot.period, 0, []
        self.configuration = model.kinematics.start
        self.shares = np.linspace(0, 1, len(model.object.mesh.rest))[:, None]
        self.distort = self.misreport = lambda state: state

    def tips(self):
        return self.configuration.reshape(2, 7)[:, :3]

    def points(self):
        first, second = self.tips()
        return first + self.shares * (second - first)

    def shove(self, by):
        self.configuration = self.configuration + np.tile([*by, 0, 0, 0, 0], 2)

    def now(self):
        return self.ticks * self.period

    def state(self):
        return self.misreport(RobotState(self.now(), self.configuration.copy()))

    def sense(self):
        return self.distort(ObjectState(self.now(), self.points()))

    def send(self, command):
        self.sent.append((self.ticks, self.configuration, command.configuration))
        self.configuration = command.configuration.copy()


class Bench:
    """`main_loop` on a `StraightRope`, through the public API alone."""

    def __init__(self, task, seed=0):
        self.model = task if isinstance(task, TaskModel) else TaskModel(load_task(task))
        self.world = StraightRope(self.model)
        self.team = Team(self.model, self.world, self.world, seed=seed)
        self.root = main_loop(self.team)
        self.board = self.root.board

    def tick(self, root=None):
        root = root or self.root
        root.tick_once()
        self.team.worker.wait()
        self.world.ticks += 1
        return root.status

    def run(self, until=None, root=None, ticks=3000):
        """Tick until the tree ends, or the leaf named `until` is active."""
        for _ in range(ticks):
            status = self.tick(root)
            if status is not Status.RUNNING or self.root.tip().name == until:
                break
        return status

    def close(self):
        self.team.close()
        for node in self.root.iterate():
            node.shutdown()


@pytest.fixture(scope="session")
def open_bench():
    return lambda *arguments: closing(Bench(*arguments))


@pytest.fixture
def bench(open_bench):
    with ExitStack() as stack:
        yield lambda task: stack.enter_context(open_bench(task))
