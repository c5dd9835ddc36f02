"""The simulated robot and object, behind the protocols that hardware uses."""

import math
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager

import numpy as np
from scipy.spatial.transform import RigidTransform, Rotation

from ...model import Command, DriverFault, ObjectState, RobotState, Task
from ...model.arrays import Array, Indices
from ...model.camera import Grey
from ...model.errors import SimulationFault
from ...model.grasp import held_nodes
from ...model.protocols import GripperState, Simulator
from ...model.task.sensing import Sensing
from .arms import SimulatedArms
from .camera import RenderedCamera
from .client import STDOUT, Client, silenced
from .cloth import SimulatedCloth
from .kinematic_robot import KinematicRobot
from .rigid_bodies import add_gripper, add_obstacle
from .rope import SimulatedRope
from .window import Window

PERTURBATION = 0.05  # Share of gravity, at most, along x and along y
SETTLING_TIME = 1.2  # s
DIVERGED_SPEED = 10.0  # m/s
HAND_RADIUS = 0.001  # m


class SimulatedWorld(Simulator, AbstractContextManager["SimulatedWorld"]):
    """The `Simulator` in PyBullet. Use it as a context manager, or call `close`."""

    def __init__(self, task: Task, seed: int = 0, gui: bool = False) -> None:
        self._period, self._grasp_radius = task.robot.period, task.robot.grasp_radius
        self._ticks = 0
        self._arms: SimulatedArms | None = None
        self._robot: KinematicRobot | None = None
        self._bullet = Client(gui)
        try:
            if task.robot.type == "urdf":
                self._arms = SimulatedArms(task.robot, task.obstacles)
            self._configuration = self._commanded = np.array(task.robot.start, float)
            self._poses = self._poses_at(self._configuration)
            with silenced(STDOUT):
                self._build(task)
            if task.robot.type == "urdf" and (gui or task.sensing):
                self._robot = KinematicRobot(self._bullet, task.robot, "visual")
            self._settle(task.physics.gravity, seed)
            self._window = Window(self._bullet, task.workspace) if gui else None
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._bullet.close()
        if self._arms:
            self._arms.close()

    def camera(self, sensing: Sensing, pose: RigidTransform, seed: int) -> RenderedCamera:
        return RenderedCamera(self._bullet, sensing, pose, seed)

    def paint(self, pictures: Mapping[int, Grey], width: float) -> None:
        assert isinstance(self._object, SimulatedCloth)
        self._object.paint(pictures, width)

    def grab(self, nodes: Indices) -> Callable[[Array], None]:
        bullet, place = self._bullet, self._points[nodes].mean(axis=0)
        hand = add_gripper(bullet, np.append(place, (0, 0, 0, 1)), HAND_RADIUS)
        for node in nodes.tolist():
            self._object.attach(node, hand, self._points[node] - place)

        def move(velocity: Array) -> None:
            bullet.resetBasePositionAndOrientation(hand, place.tolist(), (0, 0, 0, 1))
            bullet.resetBaseVelocity(hand, velocity.tolist())
            place[:] += velocity * self._period

        return move

    def now(self) -> float:
        return self._ticks * self._period

    def state(self) -> RobotState:
        return RobotState(self.now(), self._configuration.copy())

    def send(self, command: Command) -> None:
        if not np.isfinite(command.configuration).all():
            raise DriverFault(f"refused a command that is not finite: {command.configuration}")
        self._commanded = np.array(command.configuration, float)

    def sense(self) -> ObjectState:
        return ObjectState(self.now(), self._points.copy())

    def truth(self) -> tuple[float, Array, Array]:
        return self.now(), self._points.copy(), self._poses.copy()

    def held(self) -> Indices:
        return np.array([next(iter(anchors or ()), -1) for anchors in self._anchors])

    def open_gripper(self, side: int) -> None:
        for constraint in (self._anchors[side] or {}).values():
            self._object.detach(constraint)
        self._anchors[side] = None

    def close_gripper(self, side: int) -> None:
        if self._anchors[side] is not None:
            return
        tip, to_gripper = self._poses[side, :3], Rotation.from_quat(self._poses[side, 3:]).inv()
        self._anchors[side] = anchors = {}
        for node in held_nodes(self._points, tip, self._grasp_radius).tolist():
            offset = to_gripper.apply(self._points[node] - tip)
            anchors[node] = self._object.attach(node, self._grippers[side], offset)

    def gripper_state(self, side: int) -> GripperState:
        anchors = self._anchors[side]
        return "open" if anchors is None else "holding" if anchors else "empty"

    def advance(self) -> None:
        self._step(self._poses_at(self._commanded))
        self._configuration = self._commanded
        self._ticks += 1
        if self._robot:
            self._robot.place(self._configuration)
        if self._arms and (bodies := self._arms.collision()):
            raise DriverFault(f"{bodies} collided at {self.now():.2f} s")
        if self._window:
            self._window.pace(self._period)

    def _poses_at(self, configuration: Array) -> Array:
        if self._arms is None:
            return configuration.reshape(2, 7)
        self._arms.place(configuration)
        return self._arms.tips()

    def _build(self, task: Task) -> None:
        bullet, robot, obj = self._bullet, task.robot, task.object
        bullet.configureDebugVisualizer(bullet.COV_ENABLE_RENDERING, False)  # Until it is settled.
        if obj.type == "cloth":
            self._object = SimulatedCloth(bullet, obj, self._period)
        else:
            self._object = SimulatedRope(bullet, obj, self._period)
        bullet.setTimeStep(self._period / self._object.substeps)
        for obstacle in task.obstacles:
            add_obstacle(bullet, obstacle)

        self._points = obj.mesh().initial
        self._grippers = [add_gripper(bullet, pose, robot.radius) for pose in self._poses]
        # For each gripper, the constraint on each held node, nearest first; None while open.
        self._anchors: list[dict[int, int] | None] = [None, None]
        self.close_gripper(0)
        self.close_gripper(1)

    def _settle(self, gravity: float, seed: int) -> None:
        """Let the object come to rest under a faint sideways force, which the seed chooses."""
        sideways = np.random.default_rng(seed).uniform(-PERTURBATION, PERTURBATION, 2)
        self._bullet.setGravity(*gravity * sideways, -gravity)
        last_motion = 0.0
        for _ in range(math.ceil(SETTLING_TIME / self._period)):
            before = self._points
            self._step(self._poses)
            motion = float(np.linalg.norm((self._points - before).mean(axis=0)))
            # Kinetic damping: a swing is fastest at its lowest, so stop it there.
            if motion < last_motion:
                self._object.halt()
                motion = 0.0
            last_motion = motion
        self._object.halt()
        self._bullet.setGravity(0, 0, -gravity)

    def _step(self, goal: Array) -> None:
        try:
            self._carry_grippers_to(goal)
            points = self._object.points()
        except self._bullet.Error as error:
            raise SimulationFault(f"the simulator was closed, or failed: {error}") from None
        if not np.abs(points - self._points).max() < DIVERGED_SPEED * self._period:  # Or NaN.
            raise SimulationFault(
                f"the simulation blew up at {self.now():.2f} s: "
                f"a node moved faster than {DIVERGED_SPEED:g} m/s"
            )
        self._poses, self._points = goal, points

    def _carry_grippers_to(self, goal: Array) -> None:
        bullet, start = self._bullet, self._poses
        change = goal - start
        # q and -q are the same orientation; blend towards the nearer.
        opposed = (start[:, 3:] * goal[:, 3:]).sum(axis=1) < 0
        change[opposed, 3:] -= 2 * goal[opposed, 3:]

        twists = []
        for old, new in zip(start.tolist(), goal.tolist(), strict=True):
            half_turn = bullet.getDifferenceQuaternion(old[3:], new[3:])[:3]
            twist = [np.subtract(new[:3], old[:3]), np.multiply(half_turn, 2)]
            twists.append(np.divide(twist, self._period).tolist())

        for substep in range(self._object.substeps):
            poses = (start + change * (substep / self._object.substeps)).tolist()
            for gripper, pose, twist in zip(self._grippers, poses, twists, strict=True):
                bullet.resetBasePositionAndOrientation(gripper, pose[:3], pose[3:])
                # Setting a pose zeroes the velocity, which is what a grasp follows.
                bullet.resetBaseVelocity(gripper, *twist)
            self._object.step()
        for gripper, pose in zip(self._grippers, goal.tolist(), strict=True):
            bullet.resetBasePositionAndOrientation(gripper, pose[:3], pose[3:])
