"""What can be made to go wrong in `sim-robot`. docs/simulation.md describes each."""

import math
from dataclasses import dataclass
from enum import StrEnum

LAG = 0.02  # s


class Fault(StrEnum):
    """A failure on which the robot must stop."""

    JOINTS_STOP = "joints-stop"
    JOINT_NAN = "joint-nan"
    JOINT_MISSING = "joint-missing"
    ARM_STUCK = "arm-stuck"
    ARMS_STUCK = "arms-stuck"
    BRAKES = "brakes"
    JOINTS_FREEZE = "joints-freeze"
    JOINTS_DOUBLE = "joints-double"
    DEACTIVATED = "deactivated"
    SPEED_ZERO = "speed-zero"
    FORCE_STOP = "force-stop"
    FINGERS_STUCK = "fingers-stuck"
    PARKED_DRIFT = "parked-drift"
    CAMERA_STOP = "camera-stop"
    HIDDEN = "hidden"
    CAUGHT = "caught"
    SNAG = "snag"
    EMERGENCY_STOP = "emergency-stop"
    HEARTBEAT_STOP = "heartbeat-stop"
    CLOCK_STOP = "clock-stop"


class Quirk(StrEnum):
    """A flaw through which the run must go on as if nothing were amiss."""

    SHUFFLED = "shuffled"
    SPLIT = "split"
    LATE = "late"
    JITTER = "jitter"


class Mistake(StrEnum):
    """A way of setting the robot up with which no run may start."""

    RELAYED = "relayed"
    DOUBLED = "doubled"
    INACTIVE = "inactive"
    REPLACEMENT = "replacement"


class Phase(StrEnum):
    HOLD = "hold"
    CONTROL = "control"
    PATH = "path"


@dataclass(frozen=True)
class FaultInjection:
    """The `fault` begins `after` [s] of tautband's phase `during`, and is over `lasting` [s] on.

    Attributes:
        lag: [s] By which the joints follow their controllers' command.
        skew: [s] By which the robot's clock is ahead of tautband's.
        scaling: The controllers' speed scaling factor.
        wall_clock: Whether the robot keeps to this machine's clock, and publishes no `/clock`.
    """

    quirks: frozenset[Quirk] = frozenset()
    fault: Fault | None = None
    during: Phase = Phase.CONTROL
    after: float = 0.3
    lasting: float = math.inf
    mistake: Mistake | None = None
    lag: float = LAG
    skew: float = 0.0
    scaling: float = 1.0
    wall_clock: bool = False
