"""The drivers' protocols. No method that the tree calls may block."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Protocol

from .arrays import Array, Indices
from .camera import Grey, SteppedCamera
from .messages import Command, GripperState, ObjectState, RobotState
from .task.sensing import Sensing

if TYPE_CHECKING:
    from scipy.spatial.transform import RigidTransform


class Robot(Protocol):
    def now(self) -> float:
        """Read the robot's clock [s]."""
        ...

    def state(self) -> RobotState:
        """Give the newest measurement, however old."""
        ...

    def send(self, command: Command) -> None:
        """Start a motion. The robot must come to rest at its end unless another follows."""
        ...


class ObjectSensor(Protocol):
    """If it has a method `set_grasp(grasp, scene)`, that is called whenever either is replaced."""

    def sense(self) -> ObjectState:
        """Give the newest estimate of the object, however old."""
        ...


class Gripper(Protocol):
    """The fingers of the robot's two grippers. A `side` is 0 or 1."""

    def open_gripper(self, side: int) -> None: ...

    def close_gripper(self, side: int) -> None: ...

    def gripper_state(self, side: int) -> GripperState:
        """Say what the fingers are doing. They are "empty" if they closed on nothing."""
        ...


class Simulator(Robot, ObjectSensor, Gripper, Protocol):
    """A world that starts at time 0 with the object settled, and moves only in `advance`.

    The same task, seed and commands give the same motion, bit for bit.
    """

    def advance(self) -> None:
        """Simulate one robot period, in which the grippers move evenly to the last command."""

    def truth(self) -> tuple[float, Array, Array]:
        """Give the time [s], the object's nodes (P, 3) [m] and the grippers' poses (2, 7)."""
        ...

    def held(self) -> Indices:
        """Give the node at the middle of each gripper's grasp (2,), or -1 if it holds none."""
        ...

    def pull(self) -> Array | None:
        """Give the object's pull on each gripper (2,) [N], if the engine can tell."""
        return None

    def camera(self, sensing: Sensing, pose: "RigidTransform", seed: int) -> SteppedCamera:
        """Put the camera of a task's `[sensing]` table at `pose` in the world."""
        ...

    def paint(self, pictures: Mapping[int, Grey], width: float) -> None:
        """Leave on the cloth only these square `pictures` of `width` [m], each on its node."""

    def grab(self, nodes: Indices) -> Callable[[Array | None], None]:
        """Take `nodes` in a third hand. Before each `advance`, give it a velocity (3,) [m/s].

        None lets go.
        """
        ...

    def close(self) -> None: ...
