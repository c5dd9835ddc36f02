"""Scanning pictures from disk, for a task or for none, and saying what was found."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...drivers.cameras.depth import read_depth, read_mask
from ...model import BadInput, Task
from ...model.arrays import Array
from ...model.camera import Depth, Intrinsics
from ...model.errors import within
from ...model.io.files import check_writable
from ...model.io.task_edit import TaskEdit
from ...model.io.validation import LintWarning, Violation
from ...model.task.sensing import CameraPose
from ...perception.obstacles.scan import Scan, Shot, pose_over_support, region_of, scan
from ...perception.obstacles.self_filter import TaskSpheres
from ..runtime.sensing import camera_to_world
from ..task_source import EXAMPLES, described, find_task
from .checks import geometry_faults, start_tips

log = logging.getLogger(__name__)


class Source(NamedTuple):
    """A depth picture's file, and what the command line says about it."""

    path: Path
    lens: Intrinsics | None
    pose: CameraPose | None
    mask: Path | None


def open_task(name: str, xacro_args: dict[str, str], to_write: bool) -> TaskEdit:
    path = find_task(name)
    if to_write:
        if path.resolve().parent == EXAMPLES.resolve():
            raise BadInput(f"{name} is an example. Copy {path}, and write into the copy.")
        check_writable(path)
    return TaskEdit(path, xacro_args)


def scan_files(
    sources: Sequence[Source],
    unit: float,
    task: Task | None,
    joints: Sequence[float] | None,
    padding: float,
    fill_unseen: bool,
) -> Scan:
    """Scan pictures in which a count is `unit` [m], with the arms at `joints` or at their start."""
    shots = [_shot(source, unit, task, alone=len(sources) == 1) for source in sources]
    own = None if task is None else _own_spheres(task, joints)
    with within(", ".join(str(source.path) for source in sources)):
        if task is None:
            return scan(shots, padding=padding, fill_unseen=fill_unseen)
        return scan(shots, own, padding, region_of(task), task.workspace, fill_unseen=fill_unseen)


def add_to_task(file: TaskEdit, found: Scan, write: bool) -> None:
    """Say what the scanned obstacles leave wrong with the task; with `write`, refuse or save it."""
    task = file.task.replace(obstacles=(*file.task.obstacles, *found.obstacles))
    if faults := _faults(task):
        message = "\n".join(
            [
                f"with the scanned obstacles, {file.path} would have faults:",
                *(f"  {fault}" for fault in faults),
                "What the camera cannot see is solid: look at --picture, and move the camera or "
                "add a picture from another side.",
            ]
        )
        if write:
            raise BadInput(f"{message} The file is unchanged.")
        log.warning("warning: %s", message)
    elif write:
        file.write(found.obstacles)


def report(found: Scan) -> dict[str, Any]:
    poses = [view.cloud.pose for view in found.views]
    cameras = [
        {"position": pose.translation.tolist(), "orientation": pose.rotation.as_quat().tolist()}
        for pose in poses
    ]
    return {
        "obstacles": [each.model_dump(mode="json", exclude_none=True) for each in found.obstacles],
        "camera": cameras[0],
        "cameras": cameras,
        "support": None if found.support is None else found.support.tolist(),
        "cell": found.cell,
        "unseen": found.unseen,
        "behind_robot": found.behind_own,
    }


def summary(found: Scan, fill_unseen: bool) -> str:
    lines = [f"{'obstacle':14}{'pieces':>6}   {'from [m]':23}to [m]"]
    for obstacle in found.obstacles:
        corners = np.vstack(obstacle.pieces)
        box = "   ".join(map(_point, (corners.min(axis=0), corners.max(axis=0))))
        lines.append(f"{obstacle.name:14}{len(obstacle.pieces):6}   {box}")
    lines += [f"A camera is at {_point(view.cloud.pose.translation)}." for view in found.views]
    if found.support is None:
        lines.append("No level supporting plane was found.")
    else:
        tilt = np.degrees(np.arccos(min(found.support[2], 1)))
        height = round(-found.support[3] / found.support[2], 3) + 0.0
        lines.append(f"The supporting plane is at z = {height:.3f} m, {tilt:.1f}° from level.")
    fate = "solid" if fill_unseen else "left free"
    lines.append(f"{found.unseen:.1%} of the space is out of view or has no depth, and is {fate}.")
    if found.behind_own:
        lines.append(
            f"{found.behind_own:.1%} is hidden by the robot or the object, and is left free."
        )
    return "\n".join(lines)


def _faults(task: Task) -> list[Violation]:
    if task.goal.form in task.goal.DESCRIPTIONS:
        try:
            task = described(task)
        except BadInput as problem:
            return [Violation(("goal", task.goal.form), str(problem))]
    return [fault for fault in geometry_faults(task) if not isinstance(fault, LintWarning)]


def _shot(source: Source, unit: float, task: Task | None, alone: bool) -> Shot:
    path, camera = source.path, task.sensing.camera if task and task.sensing else None
    lens = source.lens or (camera and camera.lens())
    if lens is None:
        raise BadInput(f"give the lens of {path}, as --intrinsics FX,FY,CX,CY in pixels.")
    image = read_depth(path, unit)
    if not image.any():
        raise BadInput(f"{path} has no depth in any pixel. Check the camera, and take it again.")
    height, width = image.shape
    if not (0 < lens.cx < width and 0 < lens.cy < height and min(lens.fx, lens.fy) > width / 20):
        raise BadInput(
            f"the lens {lens.fx:g},{lens.fy:g},{lens.cx:g},{lens.cy:g} does not fit {path}, of "
            f"{width} × {height} pixels. Give --intrinsics FX,FY,CX,CY in pixels, for that size."
        )
    depth = Depth(image, lens, RigidTransform.identity())
    mask = None if source.mask is None else read_mask(source.mask)
    if mask is not None and mask.shape != image.shape:
        raise BadInput(f"{source.mask} does not fit {path}. Give a mask of {width} × {height}.")
    if source.pose:
        return Shot(depth, source.pose.camera_to_world(), mask)
    if camera:
        return Shot(depth, camera_to_world(camera), mask)
    if task or not alone:
        purpose = "in the task's world" if task else "to join the pictures"
        raise BadInput(f"the camera must be placed {purpose}. Give --pose or --calibration.")
    with within(str(path)):
        return Shot(depth, pose_over_support(depth), mask)


def _own_spheres(task: Task, joints: Sequence[float] | None) -> Array:
    robot = task.robot
    if joints is not None:
        if robot.type != "urdf":
            raise BadInput("--joints is for arms, but this task has free grippers. Leave it out.")
        if len(joints) != len(robot.joints):
            raise BadInput(
                f"--joints has {len(joints)} positions. Give one for each of the "
                f"{len(robot.joints)} joints, in this order: {', '.join(robot.joints)}"
            )
        robot.description.check_limits("--joints", dict(zip(robot.joints, joints, strict=True)))
        task = task.replace(robot=robot.replace(start=tuple(joints)))
    elif not robot.start:
        raise BadInput("the task has no robot.start. Say where the arms are with --joints.")
    nodes = task.object.mesh().initial
    return TaskSpheres(task).at(np.array(task.robot.start), start_tips(task), nodes)


def _point(point: Array) -> str:
    return " ".join(f"{round(value, 3) + 0.0:6.3f}" for value in point)
