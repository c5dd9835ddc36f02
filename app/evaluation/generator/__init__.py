"""Seeded scenes, from a few fixed families.

New seeds give new scenes, but the placing rule and the recovery were developed on these families.
"""

from .jobs import generate_job, generate_regrasp
from .scenes import FAMILIES, GeneratedScene, generate_scene

SUITES = {"carry": generate_scene, "job": generate_job, "regrasp": generate_regrasp}

__all__ = ["FAMILIES", "SUITES", "GeneratedScene", "generate_scene"]
