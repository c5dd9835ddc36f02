"""The simulator's true state through a run, one frame a tick, as a NumPy .npz file."""

import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model import BadInput
from ..model.arrays import Array, Indices
from ..model.io.files import atomic_path
from ..model.messages import Mode
from ..model.task.objects import ObjectMesh

FORMAT = 1
UNREADABLE = (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True, eq=False)
class Trace:
    """A run of T frames. The file holds these arrays by name, and `format`.

    Attributes:
        time: Simulated time (T,) [s].
        points: The object's nodes (T, P, 3) [m], in single precision.
        grippers: Positions [m] and quaternions (T, 2, 7).
        mode: "control", "path" or "hold" (T,).
        rest: The nodes, relaxed and flat or straight (P, 3) [m].
        triangles: A cloth's faces (F, 3). A rope has none, and its nodes are in order.
        joints: For arms, the positions of the robot's `joints` (T, J) [rad or m].
        tracked: For a match goal on some nodes only, those nodes (K,) in the targets' order.
        held: The node at the middle of each gripper's grasp (T, 2), or -1 while it holds none.
        pull: The force of the object on each gripper (T, 2) [N], if the engine can tell.
    """

    time: Array
    points: NDArray[np.float32]
    grippers: Array
    mode: NDArray[np.str_]
    rest: Array
    triangles: Indices | None = None
    joints: Array | None = None
    tracked: Indices | None = None
    held: Indices | None = None
    pull: Array | None = None

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            with Path(path).open("rb") as stream, np.load(stream) as file:
                if (version := int(file["format"])) != FORMAT:
                    raise BadInput(
                        f"{path} is a trace of format {version}, and this tautband reads format "
                        f"{FORMAT}. Use the version that wrote it."
                    )
                return cls(**{key.name: file[key.name] for key in fields(cls) if key.name in file})
        except UNREADABLE as error:
            raise BadInput(
                f"cannot read {path} as a trace ({error}). `tautband run --trace` writes one."
            ) from None

    def save(self, path: Path) -> None:
        """Write the whole file or, if interrupted, leave what was there."""
        arrays = {name: array for name, array in vars(self).items() if array is not None}
        # Through a stream, since NumPy would add ".npz" to any other name.
        with atomic_path(Path(path)) as draft, draft.open("wb") as stream:
            np.savez_compressed(stream, format=FORMAT, **arrays)


class TraceWriter:
    """A trace that grows a frame at a time. `tracked` is as in `Trace`."""

    def __init__(self, mesh: ObjectMesh, tracked: Sequence[int] | None = None) -> None:
        self._mesh = mesh
        self._tracked = None if tracked is None else np.array(tracked)
        self._frames: list[
            tuple[float, NDArray[np.float32], Array, Mode, Array, Indices, Array]
        ] = []

    def __len__(self) -> int:
        return len(self._frames)

    def add(
        self,
        time: float,
        points: Array,
        grippers: Array,
        mode: Mode,
        joints: ArrayLike = (),
        held: ArrayLike = (),
        pull: ArrayLike | None = None,
    ) -> None:
        """Copy one frame: `time` [s], `points` (P, 3) [m], and the others as in `Trace`."""
        frame = time, points.astype(np.float32), grippers.copy(), mode
        pulls = np.array(() if pull is None else pull)
        # One append, so that Ctrl-C cannot leave the arrays with different lengths.
        self._frames.append((*frame, np.array(joints), np.array(held), pulls))

    def trace(self) -> Trace:
        """Give the frames so far, of which there must be at least one."""
        time, points, grippers, mode, *optional = map(np.array, zip(*self._frames, strict=True))
        rest, triangles = self._mesh.rest, self._mesh.triangles
        faces = triangles if len(triangles) else None
        joints, held, pull = (each if each.size else None for each in optional)
        return Trace(time, points, grippers, mode, rest, faces, joints, self._tracked, held, pull)

    def save(self, path: Path) -> None:
        self.trace().save(path)
