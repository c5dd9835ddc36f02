#!/usr/bin/env python3
"""Judge a simulated run from its task file and its trace, with none of the product's code.

    audit.py TASK.toml TRACE.npz [--picture OUT.png]

For a task with meshes or a CSV file, give what `tautband check TASK --json` prints, as TASK.json.
Prints one line a check. Exit status: 0 if all hold, 1 if one does not, 2 if it cannot judge.
Needs NumPy and SciPy, and Matplotlib for the picture. docs/simulation.md describes traces.
"""

import argparse
import json
import sys
import tomllib
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import ConvexHull, KDTree
from scipy.spatial.transform import Rotation

Array = np.ndarray
Table = dict[str, Any]

MAX_PENETRATION = 0.008  # m; contact solvers sink a little, tunnelling goes deeper
MAX_CUT = 0.75  # share of the way from a thin obstacle's skin to its core
THIN = 0.03  # m from skin to core; anything thicker is caught by its penetration
SWEEP_SPACING = 0.001  # m between the samples of a swept line
MAX_GRASP_SLIP = 0.01  # m
MAX_NODE_SPEED = 10.0  # m/s; faster than any fall here, so a jump or an explosion
NEAR = 0.05  # m within which the distance to a mesh is exact
REST = 0.5  # s for which a finished task must stay finished
MAX_CREEP = 0.002  # m that a gripper at rest may still move in that time
MIN_RETREAT = 0.03  # m between the object and a gripper that has let go for good
MAX_GRASP_GAP = 0.01  # m beyond the grasp radius, for a gripper that closes
SURFACE_SPACING = 0.002  # m between the samples that stand for a cloth's surface


class CannotJudge(Exception):
    pass


class Check(NamedTuple):
    name: str
    value: float
    limit: float

    @property
    def holds(self) -> bool:
        return bool(self.value <= self.limit)


def outside_hull(corners: list[list[float]], mesh: Table, points: Array) -> Array:
    """The signed distance to a convex piece; beyond `NEAR` it may be too small."""
    hull = ConvexHull(np.multiply(corners, mesh.get("scale", 1)))
    normals, offsets = hull.equations[:, :3], hull.equations[:, 3]
    distance = np.full(points.shape[:-1], -np.inf)
    for normal, offset in zip(normals, offsets, strict=False):
        np.maximum(distance, points @ normal + offset, out=distance)
    near = (distance > 0) & (distance < NEAR)
    close, to_face = points[near], distance[near]
    feet = close - to_face[:, None] * normals[(close @ normals.T + offsets).argmax(axis=1)]
    to_edge = np.full(len(close), np.inf)
    for a, b in hull.points[hull.simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)]:
        share = ((close - a) @ (b - a) / ((b - a) @ (b - a))).clip(0, 1)
        to_edge = np.minimum(to_edge, np.linalg.norm(close - a - share[:, None] * (b - a), axis=1))
    distance[near] = np.where((feet @ normals.T + offsets).max(axis=1) < 1e-7, to_face, to_edge)
    return distance


def signed_distance(obstacle: Table, points: Array) -> Array:
    local = points - np.asarray(obstacle.get("center", (0, 0, 0)), dtype=points.dtype)
    if "rpy" in obstacle:
        local = local @ Rotation.from_euler("xyz", obstacle["rpy"]).as_matrix()
    match obstacle["type"]:
        case "sphere":
            return np.linalg.norm(local, axis=-1) - obstacle["radius"]
        case "box":
            beyond = np.abs(local) - np.asarray(obstacle["size"], dtype=points.dtype) / 2
        case "cylinder":
            radial = np.linalg.norm(local[..., :2], axis=-1) - obstacle["radius"]
            beyond = np.stack([radial, np.abs(local[..., 2]) - obstacle["height"] / 2], axis=-1)
        case "mesh" | "urdf" if "pieces" in obstacle:
            return np.min(
                [outside_hull(piece, obstacle, local) for piece in obstacle["pieces"]], axis=0
            )
        case other:
            raise CannotJudge(f"obstacles of type {other!r} are not supported")
    return np.linalg.norm(np.maximum(beyond, 0), axis=-1) + np.minimum(beyond.max(axis=-1), 0)


def depth(task: Table, points: Array) -> float:
    """How far the deepest point is inside an obstacle; negative when all are outside."""
    return max((-signed_distance(o, points).min() for o in task["obstacles"]), default=-np.inf)


def between(a: Array, b: Array) -> Array:
    """Evenly spaced blends from the points a to the points b, stacked along a new first axis."""
    return np.linspace(a, b, int(np.linalg.norm(b - a, axis=-1).max() / SWEEP_SPACING) + 2)


def deepest_cut(task: Table, line: Array) -> float:
    """How far a moving polyline (T, P, 3) gets towards a thin obstacle's core: 1 is through it."""
    cut = 0.0
    for obstacle in task["obstacles"]:
        if "pieces" in obstacle:
            continue
        core = -float(signed_distance(obstacle, np.asarray(obstacle["center"], dtype=float)))
        if core > THIN:
            continue
        for t in np.flatnonzero(signed_distance(obstacle, line[:-1]).min(axis=1) < THIN):
            moments = between(line[t], line[t + 1])
            swept = between(moments[:, :-1], moments[:, 1:])
            cut = max(cut, -signed_distance(obstacle, swept).min() / core)
    return cut


def edges_of(trace: Table) -> Array:
    if "triangles" in trace:
        pairs = trace["triangles"][:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        return np.unique(np.sort(pairs, axis=1), axis=0)
    nodes = np.arange(len(trace["rest"]))
    return np.stack([nodes[:-1], nodes[1:]], axis=1)


def chain_between(rest: Array, edges: Array, ends: Array) -> list[int]:
    """The nodes of the shortest way through the relaxed object from one end to the other."""
    lengths = np.linalg.norm(rest[edges[:, 0]] - rest[edges[:, 1]], axis=1)
    graph = coo_array((lengths, edges.T.astype(np.int32)), shape=(len(rest), len(rest)))
    _, before = dijkstra(graph, directed=False, indices=ends[0], return_predecessors=True)
    chain = [ends[1]]
    while chain[-1] != ends[0]:
        if before[chain[-1]] < 0:
            raise CannotJudge("the object is not connected between the grippers")
        chain.append(before[chain[-1]])
    return chain


def length(polyline: Array) -> Array:
    return np.linalg.norm(np.diff(polyline, axis=-2), axis=-1).sum(axis=-1)


def targets_of(goal: Table) -> Array:
    if "points" in goal:
        return np.asarray(goal["points"], dtype=float)
    if "polyline" in goal:
        corners = np.asarray(goal["polyline"]["points"], dtype=float)
        along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))]
        stations = np.linspace(0, along[-1], goal["polyline"]["nodes"])
        return np.stack([np.interp(stations, along, column) for column in corners.T], axis=1)
    grid = goal["grid"]
    x, y = np.meshgrid(
        *(np.linspace(-s / 2, s / 2, n) for s, n in zip(grid["size"], grid["nodes"], strict=False))
    )
    flat = np.stack([x.ravel(), y.ravel(), np.zeros(x.size)], axis=1)
    return Rotation.from_euler("xyz", grid.get("rpy", (0, 0, 0))).apply(flat) + grid["center"]


def surface(trace: Table, points: Array) -> Array:
    """Dense samples of a cloth's faces; a rope's own nodes."""
    if "triangles" not in trace:
        return points
    edges = edges_of(trace)
    longest = np.linalg.norm(trace["rest"][edges[:, 0]] - trace["rest"][edges[:, 1]], axis=1).max()
    n = int(np.ceil(longest / SURFACE_SPACING))
    weights = np.array([(i, j, n - i - j) for i in range(n + 1) for j in range(n + 1 - i)]) / n
    return (weights @ points[trace["triangles"]]).reshape(-1, 3)


def task_error(goal: Table, trace: Table, points: Array) -> float:
    """Sum of straight-line distances from the uncovered targets to the object."""

    def covers(offset: Array) -> Array:
        near = np.linalg.norm(offset[..., :2], axis=-1) < goal["radial_tolerance"]
        return near & (np.abs(offset[..., 2]) < goal["vertical_tolerance"])

    targets = targets_of(goal)
    if goal["type"] == "match":
        matched = points[trace["tracked"]] if "tracked" in trace else points
        if matched.shape != targets.shape:
            raise CannotJudge(f"{len(targets)} targets for {len(matched)} nodes")
        offset = matched - targets
        return float(np.linalg.norm(offset, axis=1)[~covers(offset)].sum())
    samples = surface(trace, points)
    tree = KDTree(samples, balanced_tree=False)
    nearby = tree.query_ball_point(targets, goal["radial_tolerance"] + goal["vertical_tolerance"])
    covered = [covers(samples[near] - at).any() for near, at in zip(nearby, targets, strict=True)]
    return float(tree.query(targets[~np.array(covered)])[0].sum())


def start_checks(task: Table, trace: Table) -> Iterator[Check]:
    thing, rest = task["object"], trace["rest"]
    yield Check("nodes missing", float(np.prod(thing["nodes"]) - len(rest)), 0)
    if thing["type"] == "cloth":
        a, b, c = rest[trace["triangles"]].transpose(1, 0, 2)
        size = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 / np.prod(thing["size"])
    else:
        size = length(rest) / length(
            np.array(thing.get("through") or [thing["start"], thing["end"]])
        )
    yield Check("object size off the task's (share)", abs(size - 1), 0.01)
    if "positions" in task["robot"]:
        offset = trace["grippers"][0, :, :3] - task["robot"]["positions"]
        yield Check("grippers off their start (m)", np.linalg.norm(offset, axis=1).max(), 0.005)


def held_nodes(trace: Table) -> Array:
    """The node that each gripper holds in each frame (T, 2); -1 for none."""
    if "held" in trace:
        return trace["held"]
    nearest = KDTree(trace["points"][0]).query(trace["grippers"][0, :, :3])[1]
    return np.tile(nearest, (len(trace["points"]), 1))


def spells(held: Array) -> Iterator[tuple[Any, slice]]:
    """Each run of frames with the same grasp, and that grasp."""
    for grasp, frames in groupby(range(len(held)), key=lambda t: held[t].tolist()):
        first, *others = frames
        yield grasp, slice(first, first + len(others) + 1)


def grasp_checks(task: Table, trace: Table, held: Array) -> Iterator[Check]:
    gaps = [
        np.linalg.norm(trace["points"][frames, node] - trace["grippers"][frames, hand, :3], axis=-1)
        for hand in (0, 1)
        for node, frames in spells(held[:, hand])
        if node >= 0
    ]
    if not gaps:
        raise CannotJudge("no gripper ever holds the object")
    reach = task["robot"].get("grasp_radius", 0.03) + MAX_GRASP_GAP
    yield Check("grasp from a distance (m)", max(gap[0] for gap in gaps), reach)
    yield Check("grasp slip (m)", max((gap - gap[0]).max() for gap in gaps), MAX_GRASP_SLIP)


def strained_lines(trace: Table, edges: Array, held: Array) -> Iterator[tuple[Array, Array]]:
    """Lines through the object that bear its load, moving (T, N, 3) and relaxed (N, 3)."""
    points, rest = trace["points"], trace["rest"]
    if "triangles" not in trace:
        yield points, rest
    for grasp, frames in spells(held):
        if max(grasp) < 0:
            continue
        if min(grasp) < 0:  # One gripper pulls against the far side of the object.
            grasp = [max(grasp), np.linalg.norm(rest - rest[max(grasp)], axis=1).argmax()]
        chain = chain_between(rest, edges, grasp)
        yield points[frames][:, chain], rest[chain]


def end_checks(task: Table, trace: Table, held: Array) -> Iterator[Check]:
    """A trace with `held` must end at rest; an older one is judged by its last frame."""
    goal, points, grippers = task["goal"], trace["points"], trace["grippers"][..., :3]
    if "held" not in trace:
        if goal.get("release"):
            raise CannotJudge("the task asks for a release, and the trace has no `held`")
        yield Check("final error", task_error(goal, trace, points[-1]), goal["max_error"])
        return
    last = np.flatnonzero(trace["time"] >= trace["time"][-1] - REST)
    errors = [task_error(goal, trace, points[t]) for t in last[[0, len(last) // 2, -1]]]
    yield Check("final error", max(errors), goal["max_error"])
    yield Check(
        "grippers not at rest (m)",
        np.linalg.norm(grippers[last] - grippers[-1], axis=-1).max(),
        MAX_CREEP,
    )
    if goal.get("release"):
        yield Check("frames still held at the end", float((held[last] >= 0).any(axis=1).sum()), 0)
        clear = KDTree(surface(trace, points[-1])).query(grippers[-1])[0].min()
        yield Check("retreat missing (m)", MIN_RETREAT - clear, 0)


def checks(task: Table, trace: Table) -> Iterator[Check]:
    robot, points, grippers = task["robot"], trace["points"], trace["grippers"][..., :3]
    if len(points) < 2 or not (np.isfinite(points).all() and np.isfinite(grippers).all()):
        raise CannotJudge("the trace is shorter than two frames, or not finite")
    yield from start_checks(task, trace)

    period = robot["period"]
    yield Check("longest gap between frames (s)", np.diff(trace["time"]).max(), period * 1.01)
    speed = np.linalg.norm(np.diff(grippers, axis=0), axis=-1).max() / period
    yield Check("gripper speed (m/s)", speed, robot["max_speed"] * 1.02)
    yield Check("gripper in an obstacle (m)", depth(task, grippers) + robot.get("radius", 0), 1e-4)

    held = held_nodes(trace)
    yield from grasp_checks(task, trace, held)
    jump = np.linalg.norm(np.diff(points, axis=0), axis=-1).max() / period
    yield Check("node speed (m/s)", jump, MAX_NODE_SPEED)

    edges = edges_of(trace)
    frames = points[::-5]
    on_edges = (frames[:, edges[:, 0]] + frames[:, edges[:, 1]]) / 2
    deepest = max(depth(task, frames), depth(task, on_edges))
    yield Check("object in an obstacle (m)", deepest, MAX_PENETRATION)

    lines = list(strained_lines(trace, edges, held))
    cut = max(deepest_cut(task, line) for line, _ in lines)
    yield Check("object through a thin obstacle (share)", cut, MAX_CUT)
    stretch = max(length(line).max() / length(relaxed) for line, relaxed in lines)
    yield Check("stretch between the grippers", stretch, task["object"]["max_stretch"])
    yield from end_checks(task, trace, held)


def draw(task: Table, trace: Table, file: str) -> None:
    """Six moments of the run from above and from the side, obstacles sliced at the grippers."""
    import matplotlib.pyplot as plt

    low, high = (np.asarray(task["workspace"][end]) for end in ("min", "max"))
    targets = targets_of(task["goal"])
    moments = np.linspace(0, len(trace["points"]) - 1, 6).astype(int)
    figure, axes = plt.subplots(2, 6, figsize=(21, 6), layout="constrained")
    for column, t in zip(axes.T, moments, strict=False):
        grippers = trace["grippers"][: t + 1, :, :3]
        for axis, up in zip(column, (1, 2), strict=False):
            x, y = np.meshgrid(
                np.linspace(low[0], high[0], 200), np.linspace(low[up], high[up], 200)
            )
            plane = np.tile(grippers[-1].mean(axis=0), (*x.shape, 1))
            plane[..., 0], plane[..., up] = x, y
            for obstacle in task["obstacles"]:
                axis.contourf(x, y, signed_distance(obstacle, plane), [-9, 0], colors="0.75")
            axis.plot(targets[:, 0], targets[:, up], "r.", ms=2)
            axis.plot(trace["points"][t, :, 0], trace["points"][t, :, up], "g.", ms=2)
            axis.plot(grippers[..., 0], grippers[..., up], lw=1)
            axis.set_aspect("equal")
        column[0].set_title(f"{trace['time'][t]:.1f} s, {trace['mode'][t]}")
    figure.savefig(file, dpi=80)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task")
    parser.add_argument("trace")
    parser.add_argument("--picture")
    arguments = parser.parse_args()
    try:
        file = Path(arguments.task)
        read = json.loads if file.suffix == ".json" else tomllib.loads
        task = {"obstacles": [], **read(file.read_text(encoding="utf-8"))}
        trace = dict(np.load(arguments.trace))
        results = list(checks(task, trace))
    except (CannotJudge, KeyError, OSError, ValueError) as problem:
        print(f"cannot judge: {problem!r}")
        return 2
    if arguments.picture:
        draw(task, trace, arguments.picture)
    for check in results:
        verdict = "ok  " if check.holds else "FAIL"
        print(f"{verdict} {check.name}: {check.value:.4g} (limit {check.limit:.4g})")
    failed = [check.name for check in results if not check.holds]
    print("failed: " + "; ".join(failed) if failed else "all checks hold")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
