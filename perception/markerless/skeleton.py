"""From a mask to the centre lines of its strands, each followed through its crossings.

As in mBEST (Choi et al., 2023): the mask is thinned, spurs are pruned, nearby forks are taken as
one crossing, and the arms of each crossing are paired so that they bend least.
"""

from itertools import combinations
from typing import NamedTuple

import cv2
import networkx as nx
import numpy as np
from skimage.morphology import skeletonize

from ...model.arrays import Array
from .segmentation import Pixels

# In half-widths of the strands:
_SPUR = 3.5  # A dead end that is shorter is a bump in the outline.
_CROSSING = 14  # The two forks of a shallow crossing are up to this far apart.
_BLURRED = 2  # So near a fork, thinning bends the line.
_HEADING = 4  # The stretch that gives an arm's direction.

_SHARPEST = 2.2  # [rad] Arms that would turn more are not one strand.

Pixel = tuple[int, int]


class Strand(NamedTuple):
    """A centre line.

    Attributes:
        pixels: Columns and rows (N, 2), in order. They skip the crossings.
        half_width: In pixels.
        forks: How many of its two ends stop against a strand.
    """

    pixels: Array
    half_width: float
    forks: int


def strands_of(mask: Pixels) -> list[Strand]:
    """Trace the strands of `mask` (H, W). A closed loop is cut open at some point."""
    left, top, width, height = cv2.boundingRect(mask)
    solid = np.pad(mask[top : top + height, left : left + width] > 0, 2).astype(np.uint8)
    solid = cv2.morphologyEx(solid, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))
    for outline in cv2.findContours(solid, cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
        if len(outline) < 16 and cv2.contourArea(outline, oriented=True) > 0:  # A pinhole.
            cv2.drawContours(solid, [outline], 0, (1,), cv2.FILLED)
    skeleton = skeletonize(solid > 0, method="lee") > 0
    if not skeleton.any():
        return []
    half_widths = np.asarray(cv2.distanceTransform(solid, cv2.DIST_L2, 5)) - 0.25
    half_width = max(float(np.median(half_widths[skeleton])), 1.5)
    graph = _branches({(u, v) for v, u in np.argwhere(skeleton).tolist()})
    _prune(graph, _SPUR * half_width)
    _merge_forks(graph, half_width)
    strands = []
    for pixels, forks in _joined(graph, half_width):
        own = float(np.median(half_widths[pixels[:, 1], pixels[:, 0]]))
        if len(pixels) > 2 * own:
            strands.append(Strand(pixels + np.array([left - 2.0, top - 2.0]), own, forks))
    return strands


def _branches(pixels: set[Pixel]) -> nx.MultiGraph:
    """Make a graph of the forks and dead ends. An edge has its `line`, which leaves `start`."""

    def neighbours(u: int, v: int) -> list[Pixel]:
        sides = [(u + 1, v), (u - 1, v), (u, v + 1), (u, v - 1)]
        corners = [
            (x, y)
            for x in (u - 1, u + 1)
            for y in (v - 1, v + 1)
            if (x, v) not in pixels and (u, y) not in pixels
        ]
        return [pixel for pixel in sides + corners if pixel in pixels]

    untrodden = {pixel: neighbours(*pixel) for pixel in sorted(pixels)}
    stops = {pixel for pixel, around in untrodden.items() if len(around) != 2}
    graph = nx.MultiGraph()
    for start in [*sorted(stops), *untrodden]:
        while untrodden[start]:
            line = [start]
            while len(line) == 1 or not (line[-1] in stops or line[-1] == start):
                line.append(untrodden[line[-1]].pop())
                untrodden[line[-1]].remove(line[-2])
            if line[-1] != start or start in stops:
                graph.add_edge(start, line[-1], line=line, start=start)
            else:
                graph.add_edge(start, line[-2], line=line[:-1], start=start)
    return graph


def _leaving(fork: Pixel, edge: dict) -> list[Pixel]:
    return edge["line"] if edge["start"] == fork else edge["line"][::-1]


def _prune(graph: nx.MultiGraph, shortest: float) -> None:
    """Remove the spurs, shortest first, and join the two branches that each one parted."""
    while spurs := [
        (len(edge["line"]), a, b, key)
        for a, b, key, edge in graph.edges(keys=True, data=True)
        if len(edge["line"]) < shortest
        and (a == b or min(graph.degree(a), graph.degree(b)) == 1)
        and max(graph.degree(a), graph.degree(b)) > 2
    ]:
        for _, a, b, key in sorted(spurs):
            fork = max(a, b, key=graph.degree) if graph.has_edge(a, b, key) else None
            if fork is None or graph.degree(fork) < 3:
                continue
            graph.remove_edge(a, b, key)
            if len(arms := list(graph.edges(fork, data=True))) == graph.degree(fork) == 2:
                (_, first, one), (_, second, other) = arms
                line = _leaving(first, one) + _leaving(fork, other)[1:]
                graph.remove_node(fork)
                graph.add_edge(first, second, line=line, start=first)


def _merge_forks(graph: nx.MultiGraph, half_width: float) -> None:
    """Make one node of the forks that belong to one crossing."""
    while bridges := [
        (len(edge["line"]), a, b, key)
        for a, b, key, edge in graph.edges(keys=True, data=True)
        if a != b
        and min(graph.degree(a), graph.degree(b)) > 2
        and len(edge["line"])
        < half_width * (_CROSSING if graph.degree(a) % 2 and graph.degree(b) % 2 else _BLURRED)
    ]:
        _, kept, merged, key = min(bridges)
        graph.remove_edge(kept, merged, key)
        for _, far, edge in list(graph.edges(merged, data=True)):
            graph.add_edge(
                kept, kept if far == merged else far, line=_leaving(merged, edge), start=kept
            )
        graph.remove_node(merged)


def _joined(graph: nx.MultiGraph, half_width: float) -> list[tuple[np.ndarray, int]]:
    """Pair the arms of each fork, and give each strand's pixels (N, 2) and its ends at forks."""
    lines, fork_of = [], []  # Arm 2i is line i from its start, and arm 2i + 1 is from its end.
    for a, b, edge in graph.edges(data=True):
        line = np.array(_leaving(a, edge))
        trim = min(round(_BLURRED * half_width), len(line) // 3)
        line = line[trim * (graph.degree(a) > 1) : len(line) - trim * (graph.degree(b) > 1)]
        lines += [line, line[::-1]]
        fork_of += [a, b]
    arms_of: dict[Pixel, list[int]] = {}
    for arm, fork in enumerate(fork_of):
        arms_of.setdefault(fork, []).append(arm)
    partner = {}
    for arms in arms_of.values():
        pairs = nx.Graph()
        for a, b in combinations(arms, 2):
            bend = _bend(lines[a], lines[b], round(_HEADING * half_width))
            if bend < _SHARPEST or len(arms) == 2:
                pairs.add_edge(a, b, weight=100 - bend**2)
        for a, b in nx.max_weight_matching(pairs) if pairs else ():
            partner[a], partner[b] = b, a

    strands, used = [], set()
    for first in sorted(range(len(lines)), key=partner.__contains__):
        arms, arm = [], first
        while arm is not None and arm // 2 not in used:
            used.add(arm // 2)
            arms.append(arm)
            arm = partner.get(arm ^ 1)
        if arms:
            ends = (end for end in (first, arms[-1] ^ 1) if end not in partner)
            forks = sum(graph.degree(fork_of[end]) > 1 for end in ends)
            strands.append((np.vstack([lines[arm] for arm in arms]), forks))
    return strands


def _bend(one: np.ndarray, other: np.ndarray, reach: int) -> float:
    """Give the turning [rad] of a line that comes in by `one` arm and leaves by the `other`."""
    way = [one[min(reach, len(one) - 1)], one[0], other[0], other[min(reach, len(other) - 1)]]
    steps = np.diff(way, axis=0) @ (1, 1j)
    steps = steps[steps != 0]
    return float(np.abs(np.angle(steps[1:] / steps[:-1])).sum())
