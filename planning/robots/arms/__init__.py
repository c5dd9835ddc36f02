"""Two arms from a URDF, for the controller and the planner."""

from .geometry import ArmGeometry
from .kinematics import ArmKinematics

__all__ = ["ArmGeometry", "ArmKinematics"]
