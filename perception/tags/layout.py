"""Checks where a task puts its tags."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ...model.errors import BadInput
from ...model.io.validation import Violation
from ...model.task.objects import DeformableObject
from ...model.task.sensing import TagSettings
from .detector import tag_pattern

_IDS, _NODES = ("sensing", "tags", "ids"), ("sensing", "tags", "nodes")


def layout_violations(tags: TagSettings, obj: DeformableObject) -> Iterator[Violation]:
    rest = obj.mesh().rest
    try:
        width = tag_pattern(tags.family, max(tags.ids)).width(tags.size)
    except BadInput as fault:
        yield Violation(_IDS, f"{fault}.")
        return
    if max(tags.nodes) >= len(rest):
        yield Violation(_NODES, f"there is no node {max(tags.nodes)}. Use 0 to {len(rest) - 1}.")
        return
    if obj.type != "cloth":
        return
    rest = obj.in_own_frame()
    with_border = f"With its border a tag is {width:.3f} m wide"
    for node in tags.nodes:
        if (2 * np.abs(rest[node])[:2] + width > np.add(obj.size, 1e-9)).any():
            yield Violation(_NODES, f"node {node} is too near the edge. {with_border}: move it in.")
    for one, other in combinations(tags.nodes, 2):
        if np.abs(rest[one] - rest[other]).max() < width - 1e-9:
            yield Violation(_NODES, f"tags at {one} and {other} overlap. {with_border}: part them.")
