"""The pairs of links that are kept apart: all but those that are built to touch."""

import numpy as np
from scipy.spatial.transform import RigidTransform, Rotation

from ....model.arrays import Array, Mask
from ....model.geometry.crossing import surfaces_cross
from ....model.geometry.surface import joined
from ....model.io.cache import cached
from ....model.task.arms import Arms
from ..._native import CollisionModel, KinematicTree, Piece
from ...scene import build_scene

SURVEY = 1000  # states

# A pair counts as always touching if it does in nine states of ten: the convex hulls of links that
# nest, like an arm in its socket, overlap nearly everywhere although the links never do.
_FEW, _MISSES = 300, 30
# Near neighbours that overlap at the start, where the robot really is, need do so only in three.
_NEAR_JOINTS, _NEAR_MISSES = 3, 210
# Rarer overlaps of hulls cost the planner little, and are too few to clear the meshes.
_COMMON = 0.15


def kept_apart(arms: Arms, tree: KinematicTree, pieces: list[Piece], states: Array) -> Mask:
    """Find the pairs (L, L) to check, from `states` (SURVEY, J) drawn evenly within the limits."""
    few = states[:_FEW]
    checked = ~tree.always_touching(pieces, few, _MISSES)
    index = {link.name: number for number, link in enumerate(arms.description.links)}
    for pair in arms.exempt_pairs:
        if len(pair) == 2 and pair <= index.keys():  # An SRDF may cover options not fitted.
            a, b = (index[name] for name in pair)
            checked[a, b] = checked[b, a] = False
    if arms.start:
        nested = _near(arms, checked & tree.always_touching(pieces, np.array([arms.start]), 0))
        if nested.any():
            checked &= ~(nested & tree.always_touching(pieces, few, _NEAR_MISSES))
    often = _near(arms, checked & tree.always_touching(pieces, few, round(_FEW * (1 - _COMMON))))
    for a, b in np.argwhere(np.triu(often)).tolist():
        checked[a, b] = checked[b, a] = not _only_hulls_overlap(arms, tree, pieces, states, a, b)
    return checked


def _near(arms: Arms, pairs: Mask) -> Mask:
    """Keep those of `pairs` (L, L) that have few driven joints between them."""
    description, near = arms.description, pairs.copy()
    for a, b in np.argwhere(pairs):
        first, second = (set(description.chain_to(description.links[i].name)) for i in (a, b))
        between = [joint for joint in first ^ second if joint.driver.joint in arms.joints]
        near[a, b] = len(between) <= _NEAR_JOINTS
    return near


def _only_hulls_overlap(
    arms: Arms, tree: KinematicTree, pieces: list[Piece], states: Array, a: int, b: int
) -> bool:
    """Say whether the meshes of links `a` and `b` stay apart wherever their hulls do not."""
    links = arms.description.links
    if not (links[a].collisions and links[b].collisions):  # The ball at a tip.
        return False
    pair = np.zeros((len(links), len(links)), dtype=bool)
    pair[a, b] = pair[b, a] = True
    hulls = CollisionModel(tree, pieces, pair, build_scene(()), arms.clearance)
    poses = np.array([tree.poses(state, [a, b]) for state in states[~hulls.are_free(states)]])
    if len(poses) < _COMMON * len(states):
        return False
    of_a, of_b = (
        RigidTransform.from_components(poses[:, i, :3], Rotation.from_quat(poses[:, i, 3:]))
        for i in (0, 1)
    )
    b_in_a = (of_a.inv() * of_b).as_matrix().round(6) + 0.0  # The same wherever the base stands.
    first, second = (joined(shape.surface() for shape in links[i].collisions) for i in (a, b))

    def verdict() -> list[Array]:
        return [np.array([any(surfaces_cross(first, second.transformed(m)) for m in b_in_a)])]

    return not cached("crossings", [*first, *second, b_in_a], verdict)[0].item()
