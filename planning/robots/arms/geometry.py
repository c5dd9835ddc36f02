"""A robot's description in the form that the core queries."""

from collections.abc import Collection
from copy import copy
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from ....model.arrays import Array
from ....model.geometry.shapes import RoundedHull
from ....model.geometry.spheres import enclosing_spheres
from ....model.task.arms import Arms
from ..._native import CollisionModel, KinematicTree, LinkJoint, Piece, Scene
from .link_pairs import SURVEY, kept_apart


class ArmGeometry:
    """Links are numbered as in the robot's description.

    Attributes:
        limits: The driven joints' least and greatest positions (2, J); infinite if endless.
        tips: The two links that hold the object.
        skeleton: The links from the second tip, by way of the root, to the first.
        checked: Which pairs of links (L, L) are kept apart.
    """

    def __init__(self, arms: Arms, scene: Scene) -> None:
        self._arms = arms
        self.limits = arms.limits()
        self.tips = [arms.description.link_index(tip) for tip in arms.tips]
        first, second = (
            [arms.description.link_index(joint.child) for joint in arms.description.chain_to(tip)]
            for tip in arms.tips
        )
        self.skeleton = [*reversed(second), *first]
        self.tree = kinematic_tree(arms)
        self._solids = [(link, solid, enclosing_spheres(solid)) for link, solid in _solids(arms)]
        self._pieces = pieces = [Piece(link, *solid, cover) for link, solid, cover in self._solids]
        self.checked = kept_apart(arms, self.tree, pieces, self.uniform_states(SURVEY, seed=0))
        self.collisions = CollisionModel(self.tree, pieces, self.checked, scene, arms.clearance)

    def among(self, scene: Scene) -> Self:
        other, clearance = copy(self), self._arms.clearance
        other.collisions = CollisionModel(self.tree, self._pieces, self.checked, scene, clearance)
        return other

    def checked_pairs(self) -> list[tuple[str, str]]:
        """The names of the links that are kept apart, each pair once."""
        names = [link.name for link in self._arms.description.links]
        return [(names[a], names[b]) for a, b in np.argwhere(np.triu(self.checked))]

    def spheres(self, configuration: Array, links: Collection[str]) -> Array:
        """Give the centres and radii (N, 4) [m] of the spheres that enclose `links`."""
        all_links, found = self._arms.description.links, [np.empty((0, 4))]
        for link, _, cover in self._solids:
            if all_links[link].name in links:
                pose = self.tree.poses(configuration, [link])[0]
                centres = Rotation.from_quat(pose[3:]).apply(cover[:, :3]) + pose[:3]
                found.append(np.column_stack([centres, cover[:, 3]]))
        return np.vstack(found)

    def uniform_states(self, count: int, seed: int) -> Array:
        """Joint positions (count, J) within the limits, free or not."""
        lower, upper = np.nan_to_num(self.limits, neginf=-np.pi, posinf=np.pi)
        return np.random.default_rng(seed).uniform(lower, upper, (count, len(lower)))


def kinematic_tree(arms: Arms) -> KinematicTree:
    links = [LinkJoint(-1, arms.base.matrix(), np.array([0.0, 0.0, 1.0]), False, -1, 0.0, 0.0)]
    for joint in arms.description.joints:
        variable, (driver, gain, offset) = -1, joint.driver
        if driver in arms.joints:
            variable = arms.joints.index(driver)
        elif joint.type != "fixed":
            offset += gain * arms.parked_position(driver)
        parent, slides = arms.description.link_index(joint.parent), joint.type == "prismatic"
        links.append(LinkJoint(parent, joint.origin, joint.axis, slides, variable, gain, offset))
    return KinematicTree(links, *arms.limits())


def _solids(arms: Arms) -> list[tuple[int, RoundedHull]]:
    description = arms.description
    solids = [(i, solid) for i, link in enumerate(description.links) for solid in link.solids]
    grasp = RoundedHull(np.zeros((1, 3)), arms.radius)
    return solids + [(description.link_index(tip), grasp) for tip in arms.tips]
