"""Every ROS process runs in a network namespace of its own, with only loopback up.

TAUTBAND_ROBOT_TASK names another task for the tests of whole runs; see docs/evaluation.md.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from itertools import count
from pathlib import Path

import pytest

from tautband.app.task_source import find_task

HERE = Path(__file__).parent
PATIENCE = 1500  # s; only a hang takes this long
# Fast DDS also talks through /dev/shm, which a network namespace alone would leave shared.
ISOLATED = [
    *("unshare", "--map-root-user", "--net", "--mount", "sh", "-c"),
    'ip link set lo up && mount -t tmpfs tmpfs /dev/shm && exec "$@"',
    "sh",
]


class Process:
    def __init__(self, pid, stem):
        self.pid, self._stem = pid, stem

    out = property(lambda self: self._stem.with_suffix(".out").read_text())
    err = property(lambda self: self._stem.with_suffix(".err").read_text())
    json = property(lambda self: json.loads(self.out))
    ended = property(lambda self: self._stem.with_suffix(".status").exists())

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert not self.ended or condition(), self.err
            assert time.monotonic() < deadline, self.err
            time.sleep(0.02)
        return self

    def says(self, words):
        return self.until(lambda: words in self.err)

    @property
    def status(self):
        """Waits for the end."""
        self.until(lambda: self.ended)
        assert "Traceback" not in self.err, self.err
        return int(self._stem.with_suffix(".status").read_text())

    def stop(self):
        os.kill(self.pid, signal.SIGINT)
        assert self.status == 0, self.err
        return self


class Cell:
    """One test's processes, in one folder and one ROS domain."""

    def __init__(self, launcher, folder, domain):
        self._launcher, self.folder, self._domain = launcher, folder, domain
        self.processes = []

    def start(self, *arguments, prelude="", stdin=os.devnull):
        """`tautband` with these arguments, after the Python source `prelude`."""
        stem = self.folder / f"process{len(self.processes)}"
        for suffix in (".out", ".err"):
            stem.with_suffix(suffix).touch()
        request = {
            "arguments": list(map(str, arguments)),
            "prelude": prelude,
            "stdin": stdin,
            "stem": str(stem),
            "folder": str(self.folder),
            "domain": self._domain,
        }
        print(json.dumps(request), file=self._launcher.stdin, flush=True)
        self.processes.append(Process(int(self._launcher.stdout.readline()), stem))
        return self.processes[-1]

    def sim_robot(self, task, *options):
        return self.start("sim-robot", task, "--json", *options).says("ready")

    def run(self, task, *options, **how):
        return self.start("run", task, "--driver", "ros2", "--json", *options, **how)

    def task(self, source, edits=None, more="", name="task.toml"):
        """A copy of a task beside its robot, with old texts replaced and `more` at its end."""
        source = find_task(HERE / source if (HERE / source).exists() else source)
        text = source.read_text(encoding="utf-8")
        for old, new in (edits or {}).items():
            assert old in text
            text = text.replace(old, new, 1)
        for robot in source.parent.glob("*.xacro"):
            shutil.copy(robot, self.folder)
        (self.folder / name).write_text(f"{text}{more}\n", encoding="utf-8")
        return self.folder / name


@pytest.fixture(scope="session")
def launcher():
    if not find_spec("rclpy"):
        pytest.skip("ROS 2 is not installed")
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"]).returncode:
        # A machine that is meant to run these must not pass by skipping them.
        (pytest.fail if os.environ.get("CI") else pytest.skip)("cannot make a network namespace")
    settings = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(
        [*ISOLATED, sys.executable, HERE / "launcher.py"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | settings,
    ) as process:
        assert json.loads(process.stdout.readline()) == ["lo"]
        yield process, count()


@pytest.fixture
def cell(launcher, tmp_path):
    process, domains = launcher
    cell = Cell(process, tmp_path, next(domains) % 100)
    yield cell
    for each in cell.processes:
        if not each.ended:
            with suppress(ProcessLookupError):
                os.kill(each.pid, signal.SIGKILL)


@pytest.fixture
def rope(cell):
    return cell.task("rope.toml")


@pytest.fixture
def task(cell):
    return cell.task(os.environ.get("TAUTBAND_ROBOT_TASK", "rope.toml"))
