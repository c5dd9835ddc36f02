"""The controller's stretching correction, and how it combines with the error correction."""

import numpy as np

from ...model.arrays import Array, Indices

Term = tuple[Array, Array]  # The nodes' desired displacements (P, 3) [m], and their weights (P,).

_NOISE_MARGIN = 3 * np.sqrt(2)  # Three standard deviations of a length between two noisy nodes.


def stretching_correction(
    points: Array, links: Indices, rest: Array, threshold: float, noise: float = 0.0
) -> Term:
    """Draw together the ends of every link stretched beyond `threshold` times its rest length.

    Args:
        points: The object's nodes (P, 3) [m].
        links: Pairs of neighbouring nodes (E, 2).
        rest: The links' lengths at rest (E,) [m].
        noise: The standard deviation of each coordinate of `points` [m]. As much of a link's
            length as that can explain is not taken for stretch.
    """
    along = points.take(links[:, 1], axis=0) - points.take(links[:, 0], axis=0)
    lengths = np.sqrt(np.einsum("ij,ij->i", along, along)) - _NOISE_MARGIN * noise
    taut = np.flatnonzero(lengths > threshold * rest)
    excess = lengths[taut] - rest[taut]
    motion, weights = np.zeros_like(points), np.zeros(len(points))
    for ends, share in zip(links[taut].T, (0.5, -0.5), strict=True):
        np.add.at(motion, ends, share * excess[:, None] * along[taut])
        np.maximum.at(weights, ends, excess)
    return motion, weights


def combine_terms(error: Term, stretching: Term, stretching_weight: float) -> Term:
    """Relieve stretching first; reduce the error only at right angles to that."""
    (toward, error_weights), (relief, stretch_weights) = error, stretching
    size = np.einsum("ij,ij->i", relief, relief)
    overlap = np.einsum("ij,ij->i", toward, relief) / np.where(size > 0, size, 1)
    motion = relief + toward - overlap[:, None] * relief
    return motion, stretching_weight * stretch_weights + error_weights
