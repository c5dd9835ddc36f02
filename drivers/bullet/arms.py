"""The simulated arms: where their tips are and what they touch, by PyBullet's own account."""

from collections.abc import Iterable, Sequence
from itertools import combinations, product

import numpy as np

from ...model.arrays import Array
from ...model.task.arms import Arms
from ...model.task.obstacles import Obstacle
from .client import Client
from .kinematic_robot import KinematicRobot
from .rigid_bodies import add_obstacle

LINKS, SCENE = 1, 2  # Collision groups.


class SimulatedArms:
    """Kinematic arms, in a physics server of their own that is never stepped, to save time.

    Args:
        pairs: The names of links to check against each other. By default, one arm's against the
            other's, but for any that are built to touch.
    """

    def __init__(
        self,
        arms: Arms,
        obstacles: Sequence[Obstacle],
        pairs: Iterable[tuple[str, str]] | None = None,
    ) -> None:
        self._bullet = bullet = Client()
        try:
            self._robot = robot = KinematicRobot(bullet, arms, "collision")
        except BaseException:
            self.close()
            raise
        self._tips = [robot.links[tip] for tip in arms.tips]
        members: dict[int, list[str]] = {}
        for name, index in robot.links.items():
            members.setdefault(index, []).append(name)
        self._names = {
            (robot.body, index): f"link '{first}'" + (" (or one fixed to it)" if others else "")
            for index, (first, *others) in members.items()
        }
        for number, obstacle in enumerate(obstacles):
            body = add_obstacle(bullet, obstacle)
            bullet.setCollisionFilterGroupMask(body, -1, SCENE, LINKS)
            self._names[body, -1] = f"obstacle '{obstacle.name or number}'"
        for name in arms.links_moved_by(arms.joints) & robot.links.keys():
            bullet.setCollisionFilterGroupMask(robot.body, robot.links[name], LINKS, SCENE)

        wanted = set(map(frozenset, _between_arms(arms) if pairs is None else pairs))
        for a, b in combinations(members, 2):
            if wanted.issuperset(map(frozenset, product(members[a], members[b]))) and (
                pairs is not None or not bullet.getClosestPoints(robot.body, robot.body, 0, a, b)
            ):
                bullet.setCollisionFilterPair(robot.body, robot.body, a, b, True)

    def close(self) -> None:
        self._bullet.close()

    def place(self, configuration: Array) -> None:
        self._robot.place(configuration)

    def tips(self) -> Array:
        """Give the tips' poses (2, 7), each a position [m] and a quaternion."""
        states = self._bullet.getLinkStates(self._robot.body, self._tips)
        return np.array([state[0] + state[1] for state in states])

    def collision(self) -> str | None:
        """Name two bodies whose meshes overlap, if any do."""
        self._bullet.performCollisionDetection()
        for _, a, b, link_a, link_b, _, _, _, gap, *_ in self._bullet.getContactPoints():
            if gap < 0:
                return f"{self._names[a, link_a]} and {self._names[b, link_b]}"
        return None


def _between_arms(arms: Arms) -> list[tuple[str, str]]:
    first, second = (set(movers) & set(arms.joints) for movers in arms.tip_movers())
    pairs = product(
        sorted(arms.links_moved_by(first - second)), sorted(arms.links_moved_by(second - first))
    )
    return [(a, b) for a, b in pairs if a != b and frozenset((a, b)) not in arms.exempt_pairs]
