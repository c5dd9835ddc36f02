"""Tells a sensor's noise from the object's stretch."""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np
from scipy.spatial.distance import cdist

from ...model import Grasp
from ...model.arrays import Array
from ...model.messages import ObjectState

_WINDOW = 0.085  # s of frames averaged at most, so that an overstretch shows within 0.1 s
_ENOUGH = 0.001  # m of noise; no more frames are averaged than it takes to get down to this
_MOST_NOISE = 0.006  # m; a worse sensor raises alarms, rather than hides a stretch
_NOISE_FRAMES = 50
_NOISE_CHORD = 0.015  # m
_CHORD = 10  # standard deviations of the noise
_UNKNOWN = 100.0  # m; stands for an uncertainty that is infinite or NaN
_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True, eq=False)
class FilteredObject:
    """The object, averaged over as many frames as its sensor's noise calls for.

    Attributes:
        time: The mean of those frames' [s].
        points: The nodes (P, 3) [m].
        noise: The standard deviation that is left in each of their coordinates [m].
        uncertainty: How far off each node may be (P,) [m], that noise included.
        stretch: The length of the geodesic between the grippers, over that at rest.
        tension: The same for the way from one held node to the other through each node (P,).
    """

    time: float
    points: Array
    noise: float
    uncertainty: Array
    stretch: float
    tension: Array


class ObjectFilter:
    """A moving average whose length follows the noise, which it estimates from the object itself.

    However an object bends, neighbouring pieces of it are stretched almost alike, so what their
    lengths differ by is noise. An exact sensor is passed through with no delay.

    Args:
        accuracy: How far off a node may be [m], if the sensor does not say.
    """

    def __init__(self, grasp: Grasp, accuracy: float = 0.0) -> None:
        rest = grasp.mesh.rest
        self._chain, self._rest_chain = grasp.chain, rest[grasp.chain]
        self._ends, links = grasp.chain[[0, -1]], len(grasp.chain) - 1
        self._spacing = float(_lengths(self._rest_chain, 1).mean())
        self._stride = max(1, min(int(_NOISE_CHORD // self._spacing) + 1, links // 2))
        self._rest_chords = _lengths(self._rest_chain, self._stride)
        self._reach = cdist(rest[self._ends], rest).sum(axis=0)
        self._accuracy = accuracy
        self._frames: list[tuple[float, Array]] = []
        self._noises: deque[float] = deque(maxlen=_NOISE_FRAMES)

    def update(self, state: ObjectState) -> FilteredObject:
        """Take in a measurement whose points are finite. Giving one twice changes nothing."""
        self._add(state.time, np.array(state.points, dtype=float))
        noise = min(median(self._noises), _MOST_NOISE)
        wanted = max(1, round((noise / _ENOUGH) ** 2))
        times, frames = zip(*self._frames[-wanted:], strict=True)
        points = frames[0] if len(frames) == 1 else np.mean(frames, axis=0)
        noise /= len(frames) ** 0.5
        stated = self._accuracy if state.uncertainty is None else state.uncertainty
        ways = cdist(points[self._ends], points).sum(axis=0)
        return FilteredObject(
            sum(times) / len(times),
            points,
            noise,
            uncertainty=np.maximum(np.fmin(stated, _UNKNOWN), np.full(len(points), 3 * noise)),
            stretch=self._stretch(points[self._chain], noise),
            tension=(ways - 3 * noise) / self._reach,
        )

    def _add(self, time: float, points: Array) -> None:
        if self._frames and np.array_equal(self._frames[-1][1], points):
            self._frames.pop()  # A repeated frame is no new sample of the noise.
        else:
            self._noises.append(self._noise_in(points[self._chain]))
        self._frames = [each for each in self._frames if time - _WINDOW < each[0] < time]
        self._frames.append((time, points))

    def _noise_in(self, chain: Array) -> float:
        """Estimate it by the median absolute deviation between neighbouring chords."""
        stride = self._stride
        elongation = _lengths(chain, stride) - self._rest_chords
        if len(elongation) > stride:
            differences = (elongation[stride:] - elongation[:-stride]) / 6**0.5
        else:  # A single link has no neighbour but itself in the last frame.
            last = self._frames[-1][1][self._chain] if self._frames else chain
            differences = (_lengths(chain, 1) - _lengths(last, 1)) / 2
        return _MAD_TO_SIGMA * median(np.abs(differences).tolist())

    def _stretch(self, chain: Array, noise: float) -> float:
        """Measure it along chords that are long beside the noise, less the bias of each."""
        links, rest = len(chain) - 1, self._rest_chain
        chords = max(1, round(links / max(1.0, _CHORD * noise / self._spacing)))
        if chords < links:
            ends = np.linspace(0, links, chords + 1).round().astype(int)
            chain, rest = chain[ends], rest[ends]
        # Noise across a chord lengthens it: two axes, at each of two ends.
        squares = np.maximum(_lengths(chain, 1) ** 2 - 4 * noise**2, 0)
        return float(np.sqrt(squares).sum() / _lengths(rest, 1).sum())


def _lengths(line: Array, stride: int) -> Array:
    """Give the distance from each point of `line` (N, 3) to the one `stride` further on [m]."""
    chords = line[stride:] - line[:-stride]
    return np.sqrt(np.einsum("ij,ij->i", chords, chords))
