"""The root of a task's tree."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from py_trees import composites
from py_trees.behaviour import Behaviour
from py_trees.common import Status

from .board import JOB, KEYS, Leaf, UsesBoard


class TaskRoot(UsesBoard, composites.Sequence):
    """A sequence without memory that starts afresh each time. Its `board` has all our keys.

    Args:
        fresh: What it sets keys to when it starts.
    """

    writes = KEYS

    def __init__(
        self,
        name: str,
        namespace: str,
        children: Sequence[Behaviour],
        fresh: Mapping[str, object] = JOB,
    ) -> None:
        super().__init__(name, memory=False, children=children)
        self._fresh = fresh
        self.attach_board(namespace)

    def initialise(self) -> None:
        self.board.update(self._fresh)
        for node in self.iterate():
            if isinstance(node, Leaf):
                node.begin()

    def iterate(self, direct_descendants: bool = False) -> Iterator[Behaviour]:
        """Give the nodes in py_trees' order without recursion, since a tree asks in each tick."""
        nodes: list[Behaviour] = [self]
        waiting = [*self.children]
        while waiting:
            nodes.append(node := waiting.pop())
            waiting += () if direct_descendants else node.children
        return reversed(nodes)

    def terminate(self, new_status: Status) -> None:
        if new_status is Status.FAILURE and (failure := self.board.failure) and self.board.tried:
            tried = Counter(self.board.tried)
            each = (what + f" ({count} times)" * (count > 1) for what, count in tried.items())
            reason = f"{failure.reason}. Tried {', '.join(each)}"
            self.board.failure = replace(failure, reason=reason)
