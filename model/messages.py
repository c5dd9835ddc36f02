"""What passes between the tree and the drivers in one tick."""

from dataclasses import dataclass
from math import inf
from typing import Literal

from .arrays import Array
from .task.obstacles import Mesh

Mode = Literal["control", "path", "hold"]
GripperState = Literal["open", "moving", "holding", "empty"]


@dataclass(frozen=True, eq=False)
class RobotState:
    """The robot as last measured. All but the first two are for a robot that lags its commands.

    Attributes:
        time: When it was measured, on the robot's clock [s].
        configuration: For free grippers, their two poses end to end (14,), each a position [m]
            and a quaternion x, y, z, w. For arms, the positions (J,) [rad or m] of their `joints`.
            The next command starts from it, so if the robot lags, it is the last one's.
        measured: Where a robot that lags really is, laid out alike.
        settled_at: From when [s] robot and object will be at rest, if no command follows.
        trouble: Why the measurement is not to be acted on for now.
        fault: Why the robot must not move again, such as an emergency stop.
        fingers: What each gripper is doing, in a job that works them. The guard asks the driver.
    """

    time: float
    configuration: Array
    measured: Array | None = None
    settled_at: float = -inf
    trouble: str | None = None
    fault: str | None = None
    fingers: tuple[GripperState, GripperState] | None = None

    @property
    def actual(self) -> Array:
        """Where the robot really is, whether or not it lags."""
        return self.configuration if self.measured is None else self.measured


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The obstacles as last scanned.

    Attributes:
        time: Up to when [s] nothing else had appeared, on the robot's clock.
        obstacles: The very same tuple, for as long as none has come or gone.
        trouble: Why they are not known for now. The robot holds.
        scanning: Whether something new has been seen, and its solids are being worked out.
    """

    time: float
    obstacles: tuple[Mesh, ...] = ()
    trouble: str | None = None
    scanning: bool = False


@dataclass(frozen=True, eq=False)
class ObjectState:
    """The object as last sensed. Only the first two attributes are needed.

    Attributes:
        time: When it was measured, on the robot's clock [s].
        points: Its nodes (P, 3) [m].
        trouble: Why the measurement is not to be acted on for now. The robot holds.
        observed_at: When each node was last seen (P,) [s], or minus infinity if it never was.
            None if all were seen at `time`. A node that was only guessed cannot complete a task.
        uncertainty: How far off each node may be (P,) [m]. None if the sensor does not know.
        surroundings: What the same frames show of obstacles, if the sensor scans for them.
    """

    time: float
    points: Array
    trouble: str | None = None
    observed_at: Array | None = None
    uncertainty: Array | None = None
    surroundings: Surroundings | None = None


@dataclass(frozen=True, eq=False)
class Command:
    """Be at `configuration`, laid out as in `RobotState`, one period from now, and stay there."""

    mode: Mode
    configuration: Array
