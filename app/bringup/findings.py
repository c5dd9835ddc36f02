"""What `doctor` finds, and what it can find without a robot."""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import Literal, NamedTuple

from ...drivers.ros2.interfaces import PURPOSES, why_missing
from ...model import BadInput, Task

_EXTRAS = {
    "viewer": ("viser", "--view and replay"),
    "kinect": ("pyk4a", "the Azure Kinect"),
    "gurobi": ("gurobipy", "--solver gurobi"),
    "mujoco": ("mujoco", "--engine mujoco"),
    "trials": ("distributed", "trials"),
}


class Finding(NamedTuple):
    check: str
    verdict: Literal["ok", "warning", "failed"]
    detail: str
    remedy: str = ""


def installation(task: Task | None) -> Iterator[Finding]:
    """Check each extra, and ROS 2 last. Its absence is a failure only with a `task`."""
    for extra, (package, purpose) in _EXTRAS.items():
        if find_spec(package):
            yield Finding(extra, "ok", "installed")
        else:
            remedy = f'For {purpose}, run in the tautband checkout: pip install ".[{extra}]"'
            yield Finding(extra, "warning", "not installed", remedy)
    try:
        source, _ = import_module("...drivers.ros2.node", __package__).distribution()
        for package in PURPOSES:
            missing = why_missing(package)
            yield (
                Finding(package, "ok", "installed")
                if not missing
                else Finding(package, "warning", "not installed", missing)
            )
        yield Finding("ros2", "ok", source)
    except BadInput as missing:
        yield Finding("ros2", "failed" if task else "warning", "not installed", str(missing))


def calibration(task: Task) -> Iterator[Finding]:
    from ...perception import Calibration

    if task.sensing is None:
        return
    for key, camera in task.sensing.cameras_by_key.items():
        if key == "camera" and task.ros2 and task.ros2.camera_frame:
            continue
        remedy = f"Run `tautband calibrate`, and name its file in sensing.{key}.calibration."
        if camera.calibration is None:
            detail = f"the {key.replace('_', ' ')}'s pose is typed, not measured"
            yield Finding("calibration", "warning", detail, remedy)
            continue
        try:
            fit = Calibration.load(camera.resolve(camera.calibration))
        except BadInput as fault:
            yield Finding("calibration", "failed", str(fault), remedy)
        else:
            detail = f"residual {fit.residual:.2f} px in {fit.sightings} poses"
            yield Finding("calibration", "ok", f"{camera.calibration}, {detail}")
