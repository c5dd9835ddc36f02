"""A session on a robot."""

import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ....behaviours import Team
from ....behaviours.safety.monitor import staleness
from ....drivers.ros2.node import Node
from ....drivers.ros2.robot import Ros2Robot
from ....model import BadInput, DriverFault, ObjectSensor, Task
from ....model.camera import Camera
from ....model.errors import ExitStatus
from ....model.task.ros2 import Ros2Settings
from ....planning import TaskModel
from ...bringup.arms import arm_findings, distance_from_start
from ..factory import MakeRoot, model_for, solver_for
from ..options import SolverName, Strategy
from ..results import RunResult
from ..session import Observer, Session
from .sensors import (
    is_scanning,
    object_sensor,
    replays_frames,
    why_no_depth,
    why_no_frame,
    with_camera_from_tf,
)
from .speed_scaling import at_speed, robot_of
from .start import from_where_it_is

_DRY_RUN_OVER = "dry run: sensed the object and found a path; nothing was sent"
_SWITCH_INTERVAL = 0.001  # s that another thread may keep the interpreter from a tick


def run_on_robot(
    task: Task,
    seed: int,
    strategy: Strategy,
    solver: SolverName,
    tree: MakeRoot | None = None,
    *,
    speed: float,
    dry_run: bool,
    confirm: Callable[[str], None],
    watch: Callable[[], Sequence[Observer]],
) -> RunResult:
    """Run `task` at the share `speed` of its speeds, and return once the robot is at rest.

    Args:
        confirm: Is told what is about to happen, and raises to prevent it.
        watch: Gives the observers, once the run is certain to begin.

    Raises:
        DriverFault: If the robot or the object is not to be found, or may not move.
    """
    task, optimiser = at_speed(task, speed), solver_for(solver)
    arms, settings = robot_of(task)
    sys.setswitchinterval(_SWITCH_INTERVAL)
    with Node("tautband") as node:
        robot = Ros2Robot(node, arms, settings, sends=not dry_run)
        robot.connect()
        _check_arms(node, robot, settings, dry_run)
        if replays_frames(task) and not (dry_run or robot.clock.simulated):
            raise BadInput(
                "sensing.camera.driver: a recording does not show where the object is now, so it "
                'may not guide a robot. Use "kinect" or "ros2", or add --dry-run.'
            )
        model = from_where_it_is(model_for(with_camera_from_tf(task, robot), strategy), robot)
        with (
            object_sensor(node, robot, model) as (sensor, camera),
            Team(model, robot, sensor, seed=seed, solver=optimiser) as team,
        ):
            session = Session(team, strategy, seed, tree)
            robot.rate.is_idle = lambda: (
                (team.worker.is_idle() and not is_scanning(sensor)) or robot.is_halted
            )

            def dry_run_over(session: Session) -> str | None:
                return _DRY_RUN_OVER if dry_run and team.board.path is not None else None

            _await_measurements(robot, sensor, camera, model)
            if missing := why_no_depth(camera):
                print(f"tautband: warning: no depth so far: {missing}", file=sys.stderr)
            if not dry_run:
                confirm(_briefing(robot, model, speed))
            with _signals_stop(robot):
                observers, is_done = watch(), False
                try:
                    _await_measurements(robot, sensor, camera, model)  # Time has passed.
                    result = session.run(lambda: robot.wait(session.mode), observers, dry_run_over)
                    is_done = result.status is ExitStatus.DONE
                    return result
                finally:
                    robot.come_to_rest(None if is_done else team.guard.time_to)


def _check_arms(node: Node, robot: Ros2Robot, settings: Ros2Settings, dry_run: bool) -> None:
    """Refuse what `doctor` would fail. A dry run only warns, since it moves nothing."""
    for finding in arm_findings(node, robot, settings):
        if finding.verdict == "failed" and not dry_run:
            raise DriverFault(f"will not start: {finding.detail}. {finding.remedy}")
        if finding.verdict != "ok":
            print(f"tautband: warning: {finding.detail}. {finding.remedy}", file=sys.stderr)


def _await_measurements(
    robot: Ros2Robot, sensor: ObjectSensor, camera: Camera | None, model: TaskModel
) -> None:
    patience = robot_of(model.task)[1].connect_timeout
    began = robot.clock.now()
    while True:
        robot.wait()
        if fault := robot.state().fault:
            raise DriverFault(fault)
        now, max_age, thing = robot.now(), model.task.run.max_data_age, sensor.sense()
        stale = staleness(now, robot.state(), max_age) or staleness(now, thing, max_age)
        if not stale:
            return
        if now > began + patience:
            raise DriverFault(f"cannot start after {patience:g} s: {why_no_frame(camera) or stale}")


def _briefing(robot: Ros2Robot, model: TaskModel, speed: float) -> str:
    arms, settings = robot_of(model.task)
    grippers = f"within {1000 * distance_from_start(robot, model):.0f} mm of the task's start"
    if not arms.holding:
        grippers = "WILL OPEN, and pick the object up from where it is seen"
    elif model.task.works_fingers:
        grippers += "; they MAY OPEN"
    wired = "" if robot.emergency_stop.is_wired() else ", WHICH NOTHING PUBLISHES"
    if timeout := settings.emergency_stop_timeout:
        wired += f", or {timeout:g} s without its heartbeat"
    forces = (
        f"\n  force limit     {settings.max_force:g} N, which caps the tips' speed"
        if settings.max_force
        else ""
    )
    replayed = "\n  camera          A RECORDING" if replays_frames(model.task) else ""
    return (
        f"About to move {len(arms.joints)} joints through "
        f"{', '.join(each.name for each in settings.controllers)}"
        f"{', on a simulated clock' if robot.clock.simulated else ''}.\n"
        f"  speed           {speed:.0%}: tips {arms.max_speed:.3g} m/s, "
        f"joints {min(arms.max_joint_speed, arms.speed_limits().max()):.3g} rad/s\n"
        f"  grippers        {grippers}\n"
        f"  emergency stop  {settings.emergency_stop}{wired}{forces}{replayed}"
    )


@contextmanager
def _signals_stop(robot: Ros2Robot) -> Iterator[None]:
    def stop(number: int, _: object) -> None:
        robot.halt(f"stopped by {signal.Signals(number).name}")

    before = {each: signal.signal(each, stop) for each in (signal.SIGTERM, signal.SIGHUP)}
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
