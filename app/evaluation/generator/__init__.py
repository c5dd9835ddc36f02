"""Seeded scenes, from a few fixed families.

New seeds give new scenes, but the strokes and the recovery were developed on these families. Every
cloth is held by its leading edge and laid on a level table, as the strokes assume.
"""

from .jobs import generate_job, generate_regrasp
from .scenes import FAMILIES, GeneratedScene, generate_scene

SUITES = {"carry": generate_scene, "job": generate_job, "regrasp": generate_regrasp}

__all__ = ["FAMILIES", "SUITES", "GeneratedScene", "generate_scene"]
