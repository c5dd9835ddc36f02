"""The C++ core. Use it through the rest of tautband.planning."""

from collections.abc import Callable, Sequence
import enum
from typing import Annotated

import numpy
from numpy.typing import NDArray


class Shape(enum.Enum):
    box = 0

    cylinder = 1

    sphere = 2

class Solid:
    def __init__(self, shape: Shape, center: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], rotation: Annotated[NDArray[numpy.float64], dict(shape=(3, 3), order='F')], half_size: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], vertices: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], triangles: Annotated[NDArray[numpy.int64], dict(shape=(None, 3), order='C')]) -> None: ...

    @staticmethod
    def compound(pieces: Sequence[tuple[Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], Annotated[NDArray[numpy.int64], dict(shape=(None, 3), order='C')]]]) -> Solid:
        """
        The union of convex surfaces, each vertices (V, 3) [m] and triangles (F, 3).
        """

class Scene:
    """The obstacles."""

    def __init__(self, solids: Sequence[Solid]) -> None: ...

    def distance(self, points: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')]) -> Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]:
        """
        From `points` (N, 3) to the nearest obstacle (N,) [m]; negative inside.
        """

    def proximity(self, point: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')]) -> tuple[float, Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], int]:
        """
        The nearest obstacle's distance [m], outward normal (3,) and index, or -1.
        """

    def push_out(self, point: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], clearance: float) -> Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')] | None:
        """A place near `point` with `clearance` [m], or None."""

    def ball_can_move(self, start: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], end: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], radius: float) -> bool: ...

class Band:
    """The virtual elastic band: a taut line among obstacles."""

    def __init__(self, scene: Scene, route: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')]) -> None:
        """
        Pull `route` (N, 3) [m] taut. Inner points may lie a little inside obstacles; a route that passes through one raises ValueError.
        """

    def dragged(self, ends: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')]) -> Band | None:
        """
        The band after its ends move straight to `ends` (2, 3) [m]; None if one hits an obstacle.
        """

    def dragged_along(self, ends: Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]) -> list[Band]:
        """
        The band after each row of `ends` (N, 6) [m] in turn, up to the first that is blocked.
        """

    def is_similar(self, other: Band, spacing: float) -> bool:
        """
        Whether the two pass obstacles on the same sides, testing sight every `spacing` [m].
        """

    @property
    def length(self) -> float:
        """[m]"""

    def material(self, bend: float) -> float:
        """
        The length [m] of an object that follows it, and goes `bend` [m] wide round each corner.
        """

    @property
    def in_contact(self) -> bool: ...

    @property
    def points(self) -> Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')]:
        """The ends and the contacts between them (N, 3) [m]."""

class Correspondences:
    """Each array has one entry a target."""

    @property
    def points(self) -> Annotated[NDArray[numpy.int64], dict(shape=(None,), order='C')]:
        """The object's node that should go there."""

    @property
    def distances(self) -> Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]:
        """How far it has to go [m]."""

    @property
    def covered(self) -> Annotated[NDArray[numpy.bool_], dict(shape=(None,), order='C')]: ...

    @property
    def error(self) -> float:
        """The sum of the uncovered targets' distances [m]."""

class TaskError:
    def __init__(self, scene: Scene, min: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], max: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], step: float, targets: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], radial: float, vertical: float, matched: Annotated[NDArray[numpy.int64], dict(shape=(None,), order='C')], triangles: Annotated[NDArray[numpy.int64], dict(shape=(None, 3), order='C')]) -> None: ...

    def correspond(self, points: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], uncertainty: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')] | None = None) -> Correspondences:
        """
        Pair the nodes (P, 3) [m] with the targets, as if each were off by its `uncertainty` (P,) [m] in the worst direction.
        """

    def correction(self, points: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], pairs: Correspondences) -> tuple[Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]]:
        """The nodes' desired displacements (P, 3) [m] and weights (P,)."""

    def roll_out(self, points: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], pairs: Correspondences, horizon: int) -> list[Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')]]:
        """
        The nodes (P, 3) [m] now, and after each of up to `horizon` lattice steps.
        """

class Robot:
    """A robot in the planning space."""

    @property
    def dimension(self) -> int: ...

    def tips(self, configs: Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]) -> Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]:
        """Both tips end to end (N, 6) [m], for each of `configs` (N, D)."""

    def is_free(self, config: Sequence[float]) -> bool: ...

    def can_move(self, start: Sequence[float], end: Sequence[float]) -> bool: ...

class ExternalCheck(Robot):
    def __init__(self, robot: Robot, allows: Callable[[Sequence[float], Sequence[float]], bool]) -> None: ...

class Footprint:
    def __init__(self, scene: Scene, depth: float, overhang: float) -> None: ...

    def is_clear(self, tips: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')]) -> bool: ...

class FlatCarry(Robot):
    def __init__(self, robot: Robot, footprint: Footprint, least_apart: float, across: Annotated[NDArray[numpy.float64], dict(shape=(2), order='C')], max_turn: float) -> None: ...

class SideBySide(Robot):
    def __init__(self, robot: Robot, start: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')], goal: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]) -> None: ...

class HeldClearance(Robot):
    def __init__(self, robot: Robot, scene: Scene, clearance: float, ends: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')]) -> None: ...

class Query:
    def __init__(self, robot: Robot, start: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')], band: Band, goals: Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')], goal_radius: float, wanted: Band | None, blacklist: Sequence[Band], spacing: float, max_length: float, step: float, max_stride: float, snags: Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]) -> None: ...

class Statistics:
    @property
    def samples(self) -> int: ...

    @property
    def states(self) -> int: ...

    @property
    def nearest_s(self) -> float: ...

    @property
    def validity_s(self) -> float: ...

    @property
    def visibility_s(self) -> float: ...

class SearchSettings:
    def __init__(self, band_weight: float, band_points: int, best_near_radius: float, min: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], max: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], goal_bias: float, bidirectional: bool) -> None: ...

class Search:
    def __init__(self, query: Query, settings: SearchSettings, seed: int) -> None: ...

    def grow(self, samples: int) -> bool:
        """Draw more samples; True once solved."""

    @property
    def statistics(self) -> Statistics: ...

    def path(self) -> Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]:
        """The configs (N, D) from start to goal; none until solved."""

    def configs(self) -> Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]:
        """The configs of the trees' nodes (N, D)."""

    def parents(self) -> Annotated[NDArray[numpy.int64], dict(shape=(None,), order='C')]:
        """The parents of the trees' nodes (N,); -1 for a root."""

    def band(self, node: int) -> Band: ...

    def best_nearest(self, config: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')], band: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')]) -> int:
        """The paper's BestNearest, in the tree that grows from the start."""

class Smoother:
    def __init__(self, search: Search, span: int, seed: int) -> None: ...

    def run(self, iterations: int) -> None: ...

    @property
    def length(self) -> float: ...

    @property
    def statistics(self) -> Statistics: ...

    def path(self) -> Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]:
        """The configs (N, D) from start to goal."""

class MaterialLines:
    def __init__(self, first: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], second: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], length: float, is_rope: bool) -> None:
        """
        Each gripper's line of material (N, 3) [m], evenly from depth 0 to `length`.
        """

    def at(self, depth: float) -> Annotated[NDArray[numpy.float64], dict(shape=(2, 3), order='C')]:
        """The place (2, 3) [m] of each line's material at `depth`."""

    def onwards(self, depth: float) -> Annotated[NDArray[numpy.float64], dict(shape=(2, 3), order='C')]:
        """The way (2, 3) in which each line goes on from `depth`."""

    def bow(self, depth: float) -> float:
        """
        How far what is beyond `depth` strays from its chord, seen from above [m].
        """

    @property
    def highest(self) -> float:
        """[m]"""

    @property
    def length(self) -> float:
        """[m]"""

    @property
    def is_rope(self) -> bool: ...

class HeldBalls:
    def __init__(self, scene: Scene, first: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], second: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], radius: float, reach: float) -> None:
        """Balls at offsets (N, 3) [m] from each tip, all within `reach` of it."""

    def can_move(self, start: Annotated[NDArray[numpy.float64], dict(shape=(2, 3), order='C')], end: Annotated[NDArray[numpy.float64], dict(shape=(2, 3), order='C')]) -> bool:
        """Whether they stay clear as the tips (2, 3) [m] go straight."""

class LayingRule:
    def __init__(self, scene: Scene, lines: MaterialLines, held: HeldBalls, footprint: Footprint | None, min: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], max: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], clearance: float, goal_clearance: float, step: float, resolution: float, widest: float, longest: float, bend: float, tolerance: float) -> None: ...

    def stroke(self, touch: float, top: float, highest: float, room: float) -> tuple[Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')], Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')], Band] | None:
        """
        The tips (K, 6) [m], the contact line's depths (K,) and the first band; or None.
        """

class LinkJoint:
    def __init__(self, parent: int, origin: Annotated[NDArray[numpy.float64], dict(shape=(4, 4), order='F')], axis: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], slides: bool, variable: int, multiplier: float, offset: float) -> None: ...

class Piece:
    """A convex piece of a link, in that link's frame."""

    def __init__(self, link: int, corners: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], skin: float, spheres: Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]) -> None: ...

class KinematicTree:
    def __init__(self, links: Sequence[LinkJoint], lower: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')], upper: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]) -> None: ...

    def poses(self, q: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')], links: Sequence[int]) -> Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]:
        """The positions [m] and quaternions (L, 7) of `links` in the world."""

    def jacobians(self, q: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')], links: Sequence[int]) -> Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]:
        """Each link's linear, then angular, Jacobian in the world (6L, J)."""

    def always_touching(self, pieces: Sequence[Piece], states: Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')], misses: int) -> Annotated[NDArray[numpy.bool_], dict(shape=(None, None), order='F')]:
        """
        Which pairs of links (L, L) touch in all but `misses` of `states` (N, J).
        """

class Approach:
    @property
    def link(self) -> int: ...

    @property
    def other(self) -> int:
        """A link, or an obstacle if `with_scene`."""

    @property
    def with_scene(self) -> bool: ...

    @property
    def gap(self) -> float:
        """The distance [m]; negative if they overlap."""

    @property
    def clearance(self) -> float:
        """The least gap that counts as free [m]."""

    @property
    def gradient(self) -> Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]:
        """The gap's gradient by the joints (J,)."""

class CollisionModel:
    def __init__(self, tree: KinematicTree, pieces: Sequence[Piece], checked: Annotated[NDArray[numpy.bool_], dict(shape=(None, None), order='F')], scene: Scene, clearance: float) -> None: ...

    def is_free(self, q: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]) -> bool: ...

    def are_free(self, states: Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]) -> Annotated[NDArray[numpy.bool_], dict(shape=(None,), order='C')]:
        """Which of `states` (N, J) are free (N,), several checked at once."""

    def is_free_motion(self, start: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')], end: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]) -> bool: ...

    def least_gap(self, q: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]) -> float: ...

    def approaches(self, q: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')], range: float) -> list[Approach]:
        """The pairs that are less than `range` [m] beyond their clearance."""

class Arms(Robot):
    def __init__(self, model: CollisionModel, tips: Sequence[int], min: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], max: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], home: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')], max_turn: float, start: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]) -> None: ...

    @property
    def weights(self) -> Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]:
        """A config is the joints' positions times these (J,)."""

    @property
    def lower(self) -> Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]: ...

    @property
    def upper(self) -> Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]: ...

    def solve_poses(self, guess: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')], poses: Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')], tolerance: float, near: bool) -> Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')] | None:
        """
        Free joint positions (J,) with the tips at `poses` (2, 7), turned from them by at most `tolerance` [rad]; or None. A `near` guess keeps its posture.
        """

    def strokes(self, waypoints: Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')], turn: Annotated[NDArray[numpy.float64], dict(shape=(3, 3), order='F')], attempts: int, enough: int, detour: float, seed: int, cancelled: Callable[[], bool]) -> list[Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]]:
        """
        Free motions, each (M, J), that take the tips straight through `waypoints` (K, 6) [m]; none once `cancelled()` is true.
        """

class ObjectClearance(Robot):
    def __init__(self, robot: Robot, arms: Arms, span: float, hang: float, gap: float) -> None: ...

    def excuse(self, configs: Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')], band: Band | None) -> int:
        """
        Allow the contacts at `configs` (N, J), with `band` or a straight one. Count all so far.
        """

class NodeDistance:
    @property
    def node(self) -> int: ...

    @property
    def gap(self) -> float:
        """[m]; negative inside the link's spheres."""

    @property
    def away(self) -> Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')]:
        """The direction (3,) from the node to the link."""

    @property
    def gradient(self) -> Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]:
        """Of the gap (J,), if the node stays put."""

def node_distances(model: CollisionModel, tips: Sequence[int], q: Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')], nodes: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], range: float) -> list[NodeDistance]:
    """
    The nearest of `nodes` (P, 3) to each link but the hands, if it is within `range` [m].
    """

class FreeGrippers(Robot):
    def __init__(self, scene: Scene, min: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], max: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], clearance: float, separation: float, close_share: float) -> None: ...

class GripperMotion:
    def __init__(self, scene: Scene, min: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], max: Annotated[NDArray[numpy.float64], dict(shape=(3), order='C')], radius: float, repulsion: float, margin: float) -> None: ...

    def apply(self, poses: Annotated[NDArray[numpy.float64], dict(shape=(14), order='C')], twists: Annotated[NDArray[numpy.float64], dict(shape=(12), order='C')], step: float) -> Annotated[NDArray[numpy.float64], dict(shape=(14), order='C')]:
        """The two poses (14,) after the twists (12,), kept clear."""

def gripper_trajectory(start: Annotated[NDArray[numpy.float64], dict(shape=(14), order='C')], path: Annotated[NDArray[numpy.float64], dict(shape=(None, 6), order='C')], stroke: Annotated[NDArray[numpy.float64], dict(shape=(None, 6), order='C')], turn: Annotated[NDArray[numpy.float64], dict(shape=(8), order='C')] | None, stride: float, max_turn: float) -> Annotated[NDArray[numpy.float64], dict(shape=(None, None), order='C')]:
    """
    The two poses for each tick (T, 14), along `path` (N, 6) and then `stroke` (M, 6). `turn` (8,) has the two quaternions to reach by then.
    """

def voxel_cloud(depth: Annotated[NDArray[numpy.float32], dict(shape=(None, None), writable=False)], mask: Annotated[NDArray[numpy.uint8], dict(shape=(None, None), writable=False)], pinhole: Annotated[NDArray[numpy.float64], dict(shape=(4), order='C')], voxel: float) -> Annotated[NDArray[numpy.float64], dict(shape=(None, 4), order='C')]:
    """
    Lift the masked pixels through `pinhole` (fx, fy, cx, cy), and average those in each cube of side `voxel` [m]. A row is x, y, z [m] and the area that its pixels cover [m²].
    """

class RegistrationSettings:
    def __init__(self, reach: float, stretch: float, compression: float, shear: float, bending: float, coherence: float, rigidity: float, inertia: float, rounds: int) -> None: ...

class Registration:
    """Fits a rope or a cloth to a point cloud."""

    def __init__(self, columns: int, rows: int, spacing: Annotated[NDArray[numpy.float64], dict(shape=(2), order='C')], radius: float) -> None: ...

    def fit(self, nodes: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], predicted: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], cloud: Annotated[NDArray[numpy.float64], dict(shape=(None, 4), order='C')], anchors: Annotated[NDArray[numpy.float64], dict(shape=(None, 4), order='C')], settings: RegistrationSettings) -> Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')]:
        """
        Move `nodes` (K, 3) [m] onto `cloud` (N, 4), each drawn to its row of `anchors` (K, 4). The fourth columns are weights.
        """

    def distances(self, nodes: Annotated[NDArray[numpy.float64], dict(shape=(None, 3), order='C')], cloud: Annotated[NDArray[numpy.float64], dict(shape=(None, 4), order='C')]) -> Annotated[NDArray[numpy.float64], dict(shape=(None,), order='C')]:
        """
        How far each point is from the rope's centre line, or from the cloth (N,) [m].
        """
