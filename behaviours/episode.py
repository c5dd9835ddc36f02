"""The root of the tree, which starts each attempt at the task from a clean board."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from py_trees import composites
from py_trees.behaviour import Behaviour
from py_trees.common import Status

from ..planning.recovery import NO_LESSONS
from .board import KEYS, Leaf, UsesBoard

_AT_FIRST = {"blacklist": (), "plans": (), "tried": (), "lessons": NO_LESSONS, "planning": False}


class Episode(UsesBoard, composites.Sequence):
    """A sequence without memory. Its `board` reads every key, for whoever watches the tree."""

    writes = KEYS

    def __init__(self, name: str, namespace: str, children: Sequence[Behaviour]) -> None:
        super().__init__(name, memory=False, children=children)
        self.attach_board(namespace)

    def attach_board(self, namespace: str) -> None:
        super().attach_board(namespace)
        for key in KEYS:  # Another tree of the same team may be running.
            self.board.set(key, _AT_FIRST.get(key), overwrite=False)

    def initialise(self) -> None:
        for key in KEYS:
            self.board.set(key, _AT_FIRST.get(key))
        for node in self.iterate():
            if isinstance(node, Leaf):
                node.begin()

    def terminate(self, new_status: Status) -> None:
        if new_status is Status.FAILURE and (failure := self.board.failure) and self.board.tried:
            tried = Counter(self.board.tried)
            each = (what + f" ({count} times)" * (count > 1) for what, count in tried.items())
            self.board.failure = replace(
                failure, reason=f"{failure.reason}. Tried {', '.join(each)}"
            )
