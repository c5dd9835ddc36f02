"""Where the hands can get to."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from ....model.arrays import Array
from ....model.task.arms import Arms
from ....model.task.fields import Bounds
from .geometry import ArmGeometry, kinematic_tree
from .inverse_kinematics import InverseKinematics, finger_frames

_YAWS = np.pi / 2 * np.array([0, 2, 1, 3])
_SAMPLES, _GUESSES, _ITERATIONS = 300, 4, 40
_DAMPING = 0.05
_MAX_SHIFT = 0.1  # m in one iteration
_ARRIVED = 1e-3  # m


def arms_at_rest(arms: Arms) -> list[Array]:
    """Give each arm's own joints' places and then its tip's (K, 3) [m]."""
    robot, movers, chains = arms.description, arms.tip_movers(), []
    rest = np.array([joint.neutral for joint in arms.driven_joints])
    for tip, own, other in zip(arms.tips, movers, movers[::-1], strict=True):
        names = [j.child for j in robot.chain_to(tip) if j.driver.joint in set(own) - set(other)]
        links = [robot.link_index(name) for name in (*names, tip)]
        chains.append(kinematic_tree(arms).poses(rest, links)[:, :3])
    return chains


class Reach:
    """Questions about a robot that need no start. Answers repeat exactly."""

    def __init__(self, arms: Arms, geometry: ArmGeometry) -> None:
        self._arms, self._geometry = arms, geometry
        self._fingers = finger_frames(arms, geometry)
        self._middle = np.nan_to_num(geometry.limits, neginf=0, posinf=0).mean(axis=0)
        turns = Rotation.from_euler("z", np.array(list(product(_YAWS, _YAWS)))[..., None])
        self._downwards = (turns * self._fingers.inv()).as_quat()

    def hands_down(self, places: Array, tolerance: float, attempts: int) -> Iterator[Array]:
        """Give free configurations with the tips at `places` (2, 3) [m], fingers pointing down.

        Each of 16 ways to turn the hands about the vertical gets `attempts`, and gives one at most.
        `tolerance` is in radians.
        """
        around = Bounds(min=tuple(places.min(axis=0) - 1), max=tuple(places.max(axis=0) + 1))
        solver = InverseKinematics(self._geometry, around, self._middle)
        for turned in self._downwards:
            found = next(solver.postures(np.hstack([places, turned]), tolerance, attempts), None)
            if found is not None:
                yield found

    def distance_from_middle(self, configuration: Array) -> float:
        """Give Liégeois's measure of how near the joints are to their limits."""
        lower, upper = self._geometry.limits
        return float(np.linalg.norm((configuration - self._middle) / (upper - lower + 1e-9)))

    def overhangs(self) -> Array:
        """Give how far each hand sticks out beyond its tip, as a vector (2, 3) [m] in its frame."""
        arms, geometry = self._arms, self._geometry
        poses = geometry.tree.poses(self._middle, geometry.tips)
        own_ways = self._fingers.apply([0, 0, -1])
        ways = Rotation.from_quat(poses[:, 3:]).apply(own_ways)
        lengths = []
        for movers, tip, way in zip(arms.tip_movers(), poses[:, :3], ways, strict=True):
            wrist = [name for name in movers if name in arms.joints][-1:]
            spheres = geometry.spheres(self._middle, arms.links_moved_by(wrist))
            lengths.append([np.max((spheres[:, :3] - tip) @ way + spheres[:, 3], initial=0)])
        return own_ways * lengths

    def shortfalls(self, points: Array) -> Array:
        """Give how far (N, 2) [m] each tip must stay from `points` (N, 3), collisions aside."""
        geometry = self._geometry
        states = geometry.uniform_states(_SAMPLES, seed=0)
        tips = np.array([geometry.tree.poses(state, geometry.tips)[:, :3] for state in states])
        found = np.full((len(points), 2), np.inf)
        for hand, tip in enumerate(geometry.tips):
            nearest = cdist(points, tips[:, hand]).argsort(axis=1)[:, :_GUESSES]
            for row, point in enumerate(points):
                for guess in states[nearest[row]]:
                    if found[row, hand] > _ARRIVED:
                        found[row, hand] = min(found[row, hand], self._miss(tip, point, guess))
        return found

    def _miss(self, tip: int, point: Array, q: Array) -> float:
        """Bring link `tip` towards `point` by damped least squares, and give its least distance."""
        tree, (lower, upper), least = self._geometry.tree, self._geometry.limits, np.inf
        for _ in range(_ITERATIONS):
            error = point - tree.poses(q, [tip])[0, :3]
            if (least := min(least, distance := float(np.linalg.norm(error)))) < _ARRIVED:
                break
            jacobian = tree.jacobians(q, [tip])[:3]
            pull = error @ jacobian
            jacobian = jacobian * np.where(pull > 0, q < upper, q > lower)
            damped = jacobian @ jacobian.T + _DAMPING * (_DAMPING + distance) * np.eye(3)
            shift = error * min(1, _MAX_SHIFT / distance)
            q = np.clip(q + np.linalg.solve(damped, shift) @ jacobian, lower, upper)
        return least
