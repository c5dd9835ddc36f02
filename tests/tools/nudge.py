"""A third hand that disturbs the object once, while it is being placed."""

import numpy as np

from tautband.behaviours.board import Board
from tautband.model import Simulator

DISTANCE, TICKS = 0.03, 20  # m
PATCH = 0.03  # m round the node that it takes
LANDED = 0.02  # m from its place


class Nudge:
    """Takes a patch that has landed, slides it in a level direction, and lets go.

    The seed chooses the moment, from 30% to 70% of the way through the stroke, the patch, and the
    direction. It waits for a patch to land, and never pushes one into an obstacle.
    """

    def __init__(self, world: Simulator, board: Board, seed: int) -> None:
        self._world, self._board, self._random = world, board, np.random.default_rng([seed, 78])
        self._share_left, self._ticks = self._random.uniform(0.3, 0.7), 0
        self._move, self._velocity = None, np.zeros(3)

    @property
    def is_over(self) -> bool:
        return self._ticks > TICKS

    def advance(self) -> None:
        board = self._board
        if self._move:
            self._ticks += 1
            self._move(None if self.is_over else self._velocity)
        elif board.path is not None and len(board.path) < self._share_left * board.placing:
            self._take_hold()

    def _take_hold(self) -> None:
        board, points = self._board, self._world.truth()[1]
        layout, rest = board.request.goal.layout, board.grasp.mesh.rest
        landed = np.linalg.norm(points - layout.places, axis=1) < LANDED
        if not len(nodes := np.flatnonzero(landed & (layout.depths > 3 * PATCH))):
            return
        patch = np.linalg.norm(rest - rest[self._random.choice(nodes)], axis=1) < PATCH
        angle = self._random.uniform(-np.pi, np.pi)
        shift = DISTANCE * np.array([np.cos(angle), np.sin(angle), 0])
        swept = np.linspace(points[patch], points[patch] + shift, 10).reshape(-1, 3)
        if board.scene.distance(swept).min() > board.scene.distance(points).min() - 0.001:
            self._velocity = shift / (TICKS * board.kinematics.period)
            self._move = self._world.grab(np.flatnonzero(patch))
            self._move(np.zeros(3))
