"""The simulated robot and object, behind the protocols that hardware uses."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy.spatial.transform import Rotation

from ...model import Command, DriverFault, ObjectState, RobotState, Task
from ...model.arrays import Array, Indices
from ...model.errors import SimulationFault
from ...model.grasp import held_nodes
from ...model.protocols import GripperState, Simulator
from ...model.task.arms import Arms
from ...model.task.obstacles import Obstacle
from .hands import Hand, PinningHand

if TYPE_CHECKING:
    from ..bullet import SimulatedArms

PERTURBATION = 0.05  # Share of gravity, at most, along x and along y
SETTLING_TIME = 1.2  # s
DIVERGED_SPEED = 10.0  # m/s


class World(Simulator, AbstractContextManager["World"]):
    """A `Simulator` but for its physics. Use it as a context manager, or call `close`.

    Args:
        make_arms: Gives what finds the arms' tips, and their collisions with the rigid scene.
    """

    def __init__(
        self,
        task: Task,
        seed: int,
        make_arms: Callable[[Arms, Sequence[Obstacle]], "SimulatedArms"],
    ) -> None:
        self._period, self._grasp_radius = task.robot.period, task.robot.grasp_radius
        self._ticks = self._misses_left = 0
        self._closed_sides: set[int] = set()
        self._arms: SimulatedArms | None = None
        try:
            if task.robot.type == "urdf":
                self._arms = make_arms(task.robot, task.obstacles)
            self._configuration = self._commanded = np.array(task.robot.start, float)
            self._poses = self._poses_at(self._configuration)
            self._points = task.object.mesh().initial
            self._build(task)
            self._hands = [self._make_hand(side) for side in (0, 1)]
            for side in (0, 1) if task.robot.holding else ():
                self.close_gripper(side)
            self._misses_left = task.physics.missed_grasps
            self._settle(task.physics.gravity, seed)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self._arms:
            self._arms.close()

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
        return np.array([hand.held() for hand in self._hands])

    def open_gripper(self, side: int) -> None:
        if side in self._closed_sides:
            self._closed_sides.remove(side)
            self._hands[side].open()

    def close_gripper(self, side: int) -> None:
        if side not in self._closed_sides:
            self._closed_sides.add(side)
            miss = side == 0 and self._misses_left > 0
            self._misses_left -= miss
            self._hands[side].close(miss)

    def gripper_state(self, side: int) -> GripperState:
        return self._hands[side].state()

    def advance(self) -> None:
        self._step(self._poses_at(self._commanded))
        self._configuration = self._commanded
        self._ticks += 1
        if self._arms and (bodies := self._arms.collision()):
            raise DriverFault(f"{bodies} collided at {self.now():.2f} s")

    def _make_hand(self, side: int) -> Hand:
        return PinningHand(partial(self._pin_nodes, side), self._unpin)

    def _pin_nodes(self, side: int) -> dict[int, int]:
        tip, to_gripper = self._poses[side, :3], Rotation.from_quat(self._poses[side, 3:]).inv()
        return {
            node: self._pin(node, side, to_gripper.apply(self._points[node] - tip))
            for node in held_nodes(self._points, tip, self._grasp_radius).tolist()
        }

    def _poses_at(self, configuration: Array) -> Array:
        if self._arms is None:
            return configuration.reshape(2, 7)
        self._arms.place(configuration)
        return self._arms.tips()

    def _settle(self, gravity: float, seed: int) -> None:
        """Let the object come to rest under a faint sideways force, which the seed chooses."""
        sideways = np.random.default_rng(seed).uniform(-PERTURBATION, PERTURBATION, 2)
        self._set_gravity(gravity * np.append(sideways, -1))
        last_motion = 0.0
        for _ in range(math.ceil(SETTLING_TIME / self._period)):
            before = self._points
            self._step(self._poses)
            motion = float(np.linalg.norm((self._points - before).mean(axis=0)))
            # Kinetic damping: a swing is fastest at its lowest, so stop it there.
            if motion < last_motion:
                self._halt()
                motion = 0.0
            last_motion = motion
        self._halt()
        self._set_gravity(np.array([0, 0, -gravity]))

    def _step(self, goal: Array) -> None:
        points = self._simulate(goal)
        if not np.abs(points - self._points).max() < DIVERGED_SPEED * self._period:  # Or NaN.
            raise SimulationFault(
                f"the simulation blew up at {self.now():.2f} s: "
                f"a node moved faster than {DIVERGED_SPEED:g} m/s"
            )
        self._poses, self._points = goal, points

    @abstractmethod
    def _build(self, task: Task) -> None:
        """Make the scene, with the grippers open at `_poses` and the object at `_points`."""

    @abstractmethod
    def _pin(self, node: int, side: int, offset: Array) -> int:
        """Hold a node at `offset` (3,) [m] in a gripper's frame, and give what `_unpin` takes."""

    @abstractmethod
    def _unpin(self, pin: int) -> None: ...

    @abstractmethod
    def _set_gravity(self, acceleration: Array) -> None: ...

    @abstractmethod
    def _halt(self) -> None:
        """Bring every node to rest where it is."""

    @abstractmethod
    def _simulate(self, goal: Array) -> Array:
        """Simulate a period, and give the nodes (P, 3) [m]. May raise `SimulationFault`.

        The grippers go from `_poses` to `goal` (2, 7), and arms from `_configuration` to
        `_commanded`.
        """
