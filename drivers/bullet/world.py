"""The simulated world, with PyBullet's physics."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...model import Task
from ...model.arrays import Array, Indices
from ...model.camera import Grey
from ...model.errors import SimulationFault
from ...model.task.sensing import Sensing
from ..simulated.camera import RenderedCamera
from ..simulated.world import World
from .arms import SimulatedArms
from .camera import render
from .client import STDOUT, Client, silenced
from .cloth import SimulatedCloth
from .kinematic_robot import KinematicRobot
from .rigid_bodies import add_gripper, add_obstacle
from .rope import SimulatedRope
from .window import Window

HAND_RADIUS = 0.001  # m
# An object that is left alone, and stays within this distance for this time, is asleep.
SLEEP_DISTANCE, SLEEP_TIME = 1e-4, 0.25  # m, s


class SimulatedWorld(World):
    """The `Simulator` in PyBullet. Use it as a context manager, or call `close`."""

    def __init__(self, task: Task, seed: int = 0, gui: bool = False) -> None:
        self._bullet, self._drawn = Client(gui), bool(gui or task.sensing)
        self._robot: KinematicRobot | None = None
        self._holders: dict[int, int] = {}  # The gripper of each pin.
        self._grabbed = False
        super().__init__(task, seed, SimulatedArms)
        self._window = Window(self._bullet, task.workspace) if gui else None

    def close(self) -> None:
        self._bullet.close()
        super().close()

    def camera(self, sensing: Sensing, pose: RigidTransform, seed: int) -> RenderedCamera:
        return RenderedCamera(partial(render, self._bullet), sensing, pose, seed)

    def paint(self, pictures: Mapping[int, Grey], width: float) -> None:
        assert isinstance(self._object, SimulatedCloth)
        self._object.paint(pictures, width)

    def grab(self, nodes: Indices) -> Callable[[Array | None], None]:
        bullet, place = self._bullet, self._points[nodes].mean(axis=0)
        self._grabbed = True
        hand = add_gripper(bullet, np.append(place, (0, 0, 0, 1)), HAND_RADIUS)
        pins = [self._object.attach(at, hand, self._points[at] - place) for at in nodes.tolist()]

        def move(velocity: Array | None) -> None:
            while velocity is None and pins:
                self._object.detach(pins.pop())
            velocity = np.zeros(3) if velocity is None else velocity
            bullet.resetBasePositionAndOrientation(hand, place.tolist(), (0, 0, 0, 1))
            bullet.resetBaseVelocity(hand, velocity.tolist())
            place[:] += velocity * self._period

        return move

    def advance(self) -> None:
        super().advance()
        if self._robot:
            self._robot.place(self._configuration)
        if self._window:
            self._window.pace(self._period)

    def _build(self, task: Task) -> None:
        bullet, robot, obj = self._bullet, task.robot, task.object
        with silenced(STDOUT):
            # Until it is settled.
            bullet.configureDebugVisualizer(bullet.COV_ENABLE_RENDERING, False)
            if obj.type == "cloth":
                self._object = SimulatedCloth(bullet, obj, self._period)
            else:
                self._object = SimulatedRope(bullet, obj, self._period)
            bullet.setTimeStep(self._period / self._object.substeps)
            for obstacle in task.obstacles:
                add_obstacle(bullet, obstacle)
            self._grippers = [add_gripper(bullet, pose, robot.radius) for pose in self._poses]
        if robot.type == "urdf" and self._drawn:
            self._robot = KinematicRobot(bullet, robot, "visual")

    def _pin(self, node: int, side: int, offset: Array) -> int:
        pin = self._object.attach(node, self._grippers[side], offset)
        self._holders[pin] = side
        return pin

    def _unpin(self, pin: int) -> None:
        self._object.detach(pin)
        del self._holders[pin]
        self._wake()

    def _set_gravity(self, acceleration: Array) -> None:
        self._bullet.setGravity(*acceleration)
        self._wake()

    def _wake(self) -> None:
        self._resting_place, self._rested = self._points, 0.0

    def _halt(self) -> None:
        self._object.halt()

    def _simulate(self, goal: Array) -> Array:
        holders = list(self._holders.values())  # Nothing else of the robot touches the object.
        disturbed = self._grabbed or (goal != self._poses)[holders].any()
        if disturbed or np.abs(self._points - self._resting_place).max() > SLEEP_DISTANCE:
            self._wake()
        try:
            if self._rested < SLEEP_TIME:
                self._carry_grippers_to(goal)
            self._rested += self._period * (not disturbed)
            for gripper, pose in zip(self._grippers, goal.tolist(), strict=True):
                self._bullet.resetBasePositionAndOrientation(gripper, pose[:3], pose[3:])
            return self._object.points()
        except self._bullet.Error as error:
            raise SimulationFault(f"the simulator was closed, or failed: {error}") from None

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
