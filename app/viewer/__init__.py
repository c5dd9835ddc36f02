"""The page that shows a run. It is served by a process of its own, which reads the recording as
it grows, so nothing that a browser does can reach the tick loop. The same goes for the process
that serves py_trees' own viewer.
"""

from .launcher import Viewer
from .playback import Source
from .tree_publisher import TreePublisher

__all__ = ["Source", "TreePublisher", "Viewer"]
