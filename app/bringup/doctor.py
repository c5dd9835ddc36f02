"""`doctor`'s checks of a robot and its sensors. It sends no command."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...behaviours.safety.monitor import SafetyMonitor, staleness
from ...behaviours.watch import buried_targets
from ...drivers.ros2.descriptions import Descriptions
from ...drivers.ros2.node import Node
from ...drivers.ros2.robot import Ros2Robot
from ...model import DriverFault, ObjectState, Task, TautbandError
from ...model.task.ros2 import Ros2Settings
from ...perception import TagObservations
from ...perception.estimate import Estimate, TrackedView
from ...perception.obstacles.sensor import ScanningSensor
from ...planning import TaskModel
from ..runtime.robot.sensors import (
    object_sensor,
    replays_frames,
    why_no_depth,
    why_no_frame,
    with_camera_from_tf,
)
from ..runtime.robot.speed_scaling import at_speed, robot_of
from ..runtime.robot.start import from_where_it_is
from .arms import arm_findings, distance_from_start
from .description import description_findings
from .findings import Finding

_WATCH = 1.0  # s
_NEAR_START = 0.02  # m, for the tips
_LARGE_IMAGES = ' If large images get lost, use a /compressed topic or sensor_qos = "reliable".'
_MISPLACED = "Check the calibration, the order of the nodes, and that each gripper holds its own."
_UNSEEN = "Bring all of it into view."
_UNTRACKED = "Check sensing.markerless.colour, the object's size and the camera's calibration."
_WELL_SEEN = 0.7  # of the nodes


def examine(task: Task, with_object: bool) -> Iterator[Finding]:
    (arms, settings), model = robot_of(task), TaskModel(at_speed(task, 1.0))
    with Node("tautband_doctor") as node:
        descriptions = Descriptions(node, settings)
        robot = Ros2Robot(node, arms, settings, sends=False)
        try:
            robot.connect()
            model = _started(model, robot)
            yield from _joints(robot, model)
        except TautbandError as fault:
            remedy = (
                "Start the robot's driver or `tautband sim-robot`, with this shell's "
                "ROS_DOMAIN_ID. Check ros2.joint_states and the URDF's names, and that the "
                "machines' clocks agree."
            )
            yield Finding("joint states", "failed", str(fault), remedy)
            with_object = False
        yield from arm_findings(node, robot, settings)
        yield from description_findings(descriptions, arms, settings)
        yield from _forces(robot, settings)
        yield _emergency_stop(robot, settings.emergency_stop)
        try:
            yield from _object(node, robot, model) if with_object else ()
        except TautbandError as fault:
            yield Finding("sensing", "failed", str(fault), "Mend that, and run this again.")
        robot.rate.release()


def _started(model: TaskModel, robot: Ros2Robot) -> TaskModel:
    with suppress(DriverFault):  # The check of the pose says what is wrong.
        return from_where_it_is(model, robot)
    return model


def _joints(robot: Ros2Robot, model: TaskModel) -> Iterator[Finding]:
    arms, settings = robot_of(model.task)
    began, times, oldest = robot.now(), set(), 0.0
    while robot.now() < began + _WATCH:
        robot.wait()
        times.add(robot.state().time)
        oldest = max(oldest, robot.now() - robot.state().time)
    source = "simulated (/clock)" if robot.clock.simulated else "this machine's"
    yield Finding("clock", "ok", source)
    detail = (
        f"all {len(arms.joints)} joints, new in {len(times) / (robot.now() - began):.0f} of "
        f"{settings.rate:g} ticks a second, at most {1000 * oldest:.0f} ms old"
    )
    if oldest <= settings.joint_timeout:
        yield Finding("joint states", "ok", detail)
    else:
        remedy = "Publish them faster, synchronise the clocks, or raise ros2.joint_timeout."
        yield Finding("joint states", "failed", detail, remedy)

    state = robot.state()
    off = distance_from_start(robot, model)
    fault = state.fault
    if robot.joints.doubling or fault in (
        robot.emergency_stop.fault(),
        robot.force_sensors.fault(),
    ):
        fault = None  # Each has a check of its own.
    if danger := fault or SafetyMonitor(model).hazard_in(state):
        remedy = "Move the robot to robot.start, or correct the task to match it."
        yield Finding("pose", "failed", danger, remedy)
    elif not arms.holding:
        yield Finding("pose", "ok", "within the joints' limits, and clear of obstacles")
    elif off > _NEAR_START:
        here = ", ".join(f"{position:.4f}" for position in state.actual)
        remedy = f"Move it there, or set robot.start = [{here}] and move the object to match."
        yield Finding("pose", "warning", f"a tip is {1000 * off:.0f} mm from its start", remedy)
    else:
        yield Finding("pose", "ok", f"the tips are within {1000 * off:.0f} mm of their start")


def _forces(robot: Ros2Robot, settings: Ros2Settings) -> Iterator[Finding]:
    sensors = robot.force_sensors
    sensors.update()
    if trouble := sensors.trouble(robot.now()):
        yield Finding(
            "force", "failed", trouble, "Start its broadcaster, or correct ros2.wrenches."
        )
    elif fault := sensors.fault():
        yield Finding("force", "failed", fault, "Slacken the object, and zero the sensor.")
    elif settings.wrenches:
        forces = ", ".join(f"{force:.1f}" for force in sensors.forces.values())
        yield Finding("force", "ok", f"{forces} N, of at most {settings.max_force:g}")


def _emergency_stop(robot: Ros2Robot, topic: str) -> Finding:
    if robot.emergency_stop.is_pressed():
        return Finding("emergency stop", "failed", f"{topic} is pressed", "Release it.")
    if silence := robot.emergency_stop.silence():
        remedy = "Publish its state there several times within that timeout, pressed or not."
        return Finding("emergency stop", "failed", silence, remedy)
    if robot.emergency_stop.is_wired():
        return Finding("emergency stop", "ok", f"{topic} is not pressed")
    remedy = "Publish a std_msgs/Bool there, true when pressed, or set ros2.emergency_stop."
    return Finding("emergency stop", "warning", f"nothing publishes {topic}", remedy)


def _object(node: Node, robot: Ros2Robot, model: TaskModel) -> Iterator[Finding]:
    task, (_, settings) = model.task, robot_of(model.task)
    if replays_frames(task) and not robot.clock.simulated:
        remedy = 'Only --dry-run accepts that. Set sensing.camera.driver to "kinect" or "ros2".'
        yield Finding("camera", "failed", "it is a recording", remedy)
        return
    if task.sensing and settings.camera_frame:
        model = TaskModel(with_camera_from_tf(task, robot))
    if (frame := settings.camera_frame) and (pose := robot.transforms.pose_of(frame)) is not None:
        at = ", ".join(f"{each:.3f}" for each in pose.translation)
        yield Finding("calibration", "ok", f"tf has '{frame}' at [{at}]")
    with object_sensor(node, robot, model) as (sensor, camera):
        ages: dict[float, float] = {}  # The oldest that each frame or cloud got, by its time.
        views: list[TagObservations | TrackedView] = []
        end, obj = robot.now() + settings.connect_timeout, sensor.sense()
        while robot.now() < end:
            robot.wait()
            obj = sensor.sense()
            view = obj.view if isinstance(obj, Estimate) else None
            time = view.frame.time if view else -np.inf if camera else obj.time
            if time > -np.inf:
                ages[time], end = robot.now() - time, min(end, robot.now() + _WATCH)
                views += [view] if view else []
        name, advice = ("camera", _LARGE_IMAGES) if camera else ("tracker", "")
        if not ages:
            remedy = f"Start it, and check its topics in [ros2].{advice}"
            yield Finding(name, "failed", why_no_frame(camera) or str(obj.trouble), remedy)
            return
        scanned = _scan(robot, sensor, model) if isinstance(sensor, ScanningSensor) else None
        obj = sensor.sense()

    max_age = task.run.max_data_age
    limit = min(max_age, task.sensing.estimator.lost_after if task.sensing else np.inf)
    rate = (len(ages) - 1) / max(max(ages) - min(ages), 1e-9)
    oldest = max([*ages.values()][1:] or ages.values())  # The first may have been waiting.
    detail = f"{rate:.0f} a second, at most {1000 * oldest:.0f} ms old"
    if oldest <= limit:
        yield Finding(name, "ok", detail)
    else:
        remedy = (
            f"The robot holds at {limit:g} s. Raise the rate, and synchronise the clocks.{advice}"
        )
        yield Finding(name, "failed", detail, remedy)
    if missing := why_no_depth(camera):
        yield Finding("depth", "failed", missing, "Correct ros2.depth, or leave it out.")
    tags = None
    if task.sensing and task.sensing.tags:
        tagged = [view for view in views if isinstance(view, TagObservations)]
        yield (tags := _tags(tagged, task.sensing.tags.ids, task.sensing.min_tags))
    elif views and isinstance(views[-1], TrackedView) and not obj.trouble:
        yield _in_view(views[-1])
    if not any(staleness(robot.now(), each, max_age) for each in (robot.state(), obj)):
        yield _shape(robot, obj, model)
    elif obj.trouble and (not tags or (tags.verdict != "failed" and oldest <= limit)):
        remedy = _MISPLACED if tags else _UNTRACKED if task.sensing else _UNSEEN
        yield Finding("object", "failed", obj.trouble, remedy)
    if scanned:
        yield scanned


def _scan(robot: Ros2Robot, sensor: ScanningSensor, model: TaskModel) -> Finding:
    end = robot.now() + _WATCH
    while (seen := sensor.sense().surroundings) and seen.trouble:
        if seen.scanning:
            end = robot.now() + _WATCH
        elif robot.now() > end:
            return Finding("obstacles", "failed", seen.trouble, "It needs depth, and the object.")
        robot.wait()
    found = sensor.first_scan
    assert seen and found
    world = model.world.with_scanned(seen.obstacles)
    scanned = model.with_values(world, model.object, model.objective)
    if why := buried_targets(scanned) or SafetyMonitor(scanned).hazard_in(robot.state()):
        return Finding("obstacles", "failed", why, "`tautband scan --picture` shows the solids.")
    detail = f"{len(found.obstacles)} solids scanned; {found.unseen:.0%} of the workspace is unseen"
    return Finding("obstacles", "ok", detail)


def _in_view(view: TrackedView) -> Finding:
    detail = f"{view.seen.sum()} of {len(view.seen)} nodes in view"
    if view.seen.mean() >= _WELL_SEEN:
        return Finding("tracking", "ok", detail)
    return Finding("tracking", "warning", detail, "Move the camera to where less is hidden.")


def _tags(views: list[TagObservations], ids: tuple[int, ...], fewest: int) -> Finding:
    seen = {ids[index] for view in views for index in view.tags}
    unseen = [f"{i} {views[-1].rejected.get(i, 'is not in view')}" for i in ids if i not in seen]
    detail = "; ".join([f"{len(seen)} of {len(ids)} in view", *(f"tag {why}" for why in unseen)])
    if warning := views[-1].warning:
        return Finding("tags", "failed", warning, "Set sensing.tags.size to it.")
    if not unseen:
        return Finding("tags", "ok", detail)
    remedy = f"A run needs {fewest}. Check the light and the focus, and sensing.tags."
    return Finding("tags", "warning" if len(seen) >= fewest else "failed", detail, remedy)


def _shape(robot: Ros2Robot, obj: ObjectState, model: TaskModel) -> Finding:
    """Check that a held object is in the grippers. A wrong camera pose or frame tears it away."""
    monitor, now = SafetyMonitor(model), robot.now()
    monitor.add_robot(now, replace(robot.state(), fault=None))
    monitor.add_object(now, obj)
    stretch = monitor.filtered.stretch if monitor.filtered else np.nan
    if danger := monitor.hazard or monitor.slip:
        return Finding("object", "failed", danger, _MISPLACED)
    if not model.object.is_holding:
        middle = ", ".join(f"{each:.3f}" for each in obj.points.mean(axis=0))
        return Finding("object", "ok", f"to be picked up, from around [{middle}]")
    return Finding("object", "ok", f"held by both grippers, at a stretch of {stretch:.3f}")
