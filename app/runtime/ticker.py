"""Ticks a tree, and times it."""

from collections import defaultdict
from time import perf_counter

from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ...behaviours.task_root import TaskRoot


class Ticker:
    """Sets the tree up, and shuts it down on `close`.

    Attributes:
        visited: The nodes that the latest tick reached.
        tick_seconds: How long each tick took.
        node_seconds: How long each node has taken in all, by name, its children aside.
    """

    def __init__(self, root: TaskRoot) -> None:
        self.root = root
        self.visited: list[Behaviour] = []
        self.tick_seconds: list[float] = []
        self.node_seconds: dict[str, float] = defaultdict(float)
        for node in root.iterate():
            node.setup()

    def tick(self) -> Status:
        self.visited = []
        began = last = perf_counter()
        for node in self.root.tick():
            self.visited.append(node)
            now = perf_counter()
            self.node_seconds[node.name] += now - last
            last = now
        self.tick_seconds.append(last - began)
        return self.root.status

    def close(self) -> None:
        self.root.stop()
        for node in self.root.iterate():
            node.shutdown()
