"""Where to take hold of the object, and the motions that pick it up, put it down and leave it."""

from .candidates import has_better_grasp
from .let_go import MIN_RETREAT, gaps_to_object, plan_put_down, plan_retreat
from .pick_up import GraspPlanner, PickUp

__all__ = [
    "MIN_RETREAT",
    "GraspPlanner",
    "PickUp",
    "gaps_to_object",
    "has_better_grasp",
    "plan_put_down",
    "plan_retreat",
]
