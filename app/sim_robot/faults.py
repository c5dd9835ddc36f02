"""What can be made to go wrong in `sim-robot`. docs/simulation.md describes each."""

import math
from dataclasses import dataclass
from enum import StrEnum


class Fault(StrEnum):
    """A failure on which the robot must stop."""

    JOINTS_STOP = "joints-stop"
    JOINT_NAN = "joint-nan"
    JOINT_MISSING = "joint-missing"
    ARM_STUCK = "arm-stuck"
    PARKED_DRIFT = "parked-drift"
    CAMERA_STOP = "camera-stop"
    HIDDEN = "hidden"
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


class Phase(StrEnum):
    CONTROL = "control"
    PATH = "path"


@dataclass(frozen=True)
class FaultInjection:
    """The `fault` begins `after` [s] of tautband's phase `during`, and is over `lasting` [s] on."""

    quirks: frozenset[Quirk] = frozenset()
    fault: Fault | None = None
    during: Phase = Phase.CONTROL
    after: float = 0.3
    lasting: float = math.inf
