"""Seeded scenes, from a few fixed families.

New seeds give new scenes, but the strokes and the recovery were developed on these families. Every
cloth is held by its leading edge and laid on a level table, as the strokes assume.
"""

from .scenes import FAMILIES, GeneratedScene, generate_scene

__all__ = ["FAMILIES", "GeneratedScene", "generate_scene"]
