"""What the sensors give beyond an `ObjectState`, for those who show it or watch its frames."""

from dataclasses import dataclass

from ..model.arrays import Array, Indices, Mask
from ..model.camera import Frame
from ..model.messages import ObjectState
from .tags.outliers import TagObservations


@dataclass(frozen=True, eq=False)
class TrackedView:
    """The object in one frame, without markers.

    Attributes:
        points: Its nodes in the world (P, 3) [m]; NaN until it is found.
        pixels: Where they are in the frame (P, 2).
        seen: Which of them the frame shows (P,).
        colour: Its red, green and blue, once they are known.
    """

    frame: Frame
    points: Array
    pixels: Array
    seen: Mask
    colour: tuple[int, int, int] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(ObjectState):
    """An object state, with the `nodes` (K,) that were not interpolated and the newest `view`."""

    nodes: Indices
    view: TagObservations | TrackedView | None
