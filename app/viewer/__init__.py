"""The page that shows a run. It is served by a process of its own, which reads the recording as
it grows, so nothing that a browser does can reach the tick loop.
"""

from .launcher import Viewer
from .playback import Source

__all__ = ["Source", "Viewer"]
