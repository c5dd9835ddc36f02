"""The process that serves a growing recording's ticks as py_trees_ros' snapshot streams."""

import os
import socket
import sys
from collections.abc import Callable
from select import select

from ...model import TautbandError
from ..recording import messages as m
from ..recording.reader import Recording

_POLL = 0.05  # s
_MOST_BEHIND = 200  # ticks, beyond which changes are skipped
_NICENESS = 10  # The run comes first.


def serve(recording: Recording, is_over: Callable[[float], bool]) -> None:
    """Serve until `is_over`, which may wait that many seconds to tell, and then the last ticks."""
    from ...drivers.ros2.node import Node  # It says so if there is no ROS 2.
    from ...drivers.ros2.snapshots import Snapshot, SnapshotServer, TreeNode

    while not len(recording):
        if is_over(_POLL):
            return
        recording.refresh()
    setup, shown, over = recording.setup, 0, False
    nodes = [
        TreeNode(
            name=each.name,
            class_name=each.type,
            kind="BEHAVIOUR" if each.kind == "leaf" else each.kind.upper(),
            detail="WithMemory" * each.memory,
            children=each.children,
            access={key: "w" if key in each.writes else "r" for key in each.keys},
        )
        for each in setup.nodes
    ]
    with Node("tautband_tree") as node:
        server = SnapshotServer(node, nodes)
        while not over:
            shown = shown if server.is_watched else len(recording) - 1
            server.answer(_POLL)
            over = is_over(0)
            recording.refresh()
            newest = len(recording) - 1
            first = max(min(shown + 1, newest), newest - _MOST_BEHIND)
            for shown in range(first, newest + 1) if server.is_watched else ():
                tree, tick = recording.require(m.Tree, shown), recording.require(m.Tick, shown)
                time = (setup.origin or 0.0) + tick.time
                parts = tree.statuses, tree.feedback, tree.visited, tree.blackboard
                server.publish(Snapshot(shown, time, *parts))
        server.flush()


def main(file: str, line: str) -> None:
    """Serve until the run's process closes `line`. Both are file descriptors."""
    os.nice(_NICENESS)
    to_run = socket.socket(fileno=int(line))
    recording = Recording(os.fdopen(int(file), "rb"), "the recording")
    try:
        serve(recording, lambda patience: bool(select([to_run], [], [], patience)[0]))
    except TautbandError as fault:
        sys.exit(f"tautband: warning: the tree is not published: {fault}")


if __name__ == "__main__":
    main(*sys.argv[1:])
