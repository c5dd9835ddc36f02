"""Convex quadratic problems under norm bounds, and the default solver for them."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.sparse import csc_array

from ...model.arrays import Array

clarabel: Any = import_module("clarabel")  # It ships no types.


class NormConstraint(NamedTuple):
    """The constraint ‖matrix x‖ ≤ radius, with `matrix` (K, N) and `radius` > 0."""

    matrix: Array
    radius: float


class LinearInequalities(NamedTuple):
    """The constraints matrix x ≤ bound, with `matrix` (M, N) and `bound` (M,)."""

    matrix: Array
    bound: Array


@dataclass(frozen=True, eq=False)
class Problem:
    """A second-order cone program: minimise ½ xᵀ hessian x − cᵀ x.

    `hessian` (N, N) is positive definite.
    """

    hessian: Array
    c: Array
    norms: tuple[NormConstraint, ...]
    inequalities: LinearInequalities | None = None

    def normalised(self) -> tuple["Problem", float]:
        """Give the same problem in y = x / unit, with numbers near one; and that unit.

        A tick's motion is millimetres, so solvers' absolute tolerances would swallow it.
        """
        unit = min(norm.radius for norm in self.norms)
        c = self.c / unit
        size = max(np.abs(c).max(), self.hessian.diagonal().max())
        norms = tuple(NormConstraint(norm.matrix, norm.radius / unit) for norm in self.norms)
        linear = self.inequalities and self.inequalities._replace(
            bound=self.inequalities.bound / unit
        )
        return Problem(self.hessian / size, c / size, norms, linear), unit


class Solver(Protocol):
    def solve(self, problem: Problem) -> Array | None:
        """Give the minimiser (N,), or None if there is none."""
        ...


class ClarabelSolver:
    """Solves with Clarabel, reusing its factorisation's layout while the problem's lasts."""

    def __init__(self) -> None:
        self._workspace: _Workspace | None = None

    def solve(self, problem: Problem) -> Array | None:
        problem, unit = problem.normalised()
        # Clarabel's form is A x + s = b, with s in a product of cones.
        rows, offsets = [], []
        for matrix, radius in problem.norms:
            rows += [np.zeros((1, matrix.shape[1])), matrix]
            offsets += [[radius], np.zeros(len(matrix))]
        if problem.inequalities:
            rows.append(problem.inequalities.matrix)
            offsets.append(problem.inequalities.bound)
        a, b = np.vstack(rows), np.concatenate(offsets)
        if self._workspace is None or not self._workspace.fits(problem, a):
            self._workspace = _Workspace(problem, a, b)
        solution = self._workspace.solve(problem, a, b)
        return None if solution is None else solution * unit


class _Workspace:
    """One Clarabel instance, good for every problem with the same cones and sparsity."""

    def __init__(self, problem: Problem, a: Array, b: Array) -> None:
        self._sizes = [len(norm.matrix) for norm in problem.norms]
        self._used = a != 0
        self._upper = np.triu(np.ones(problem.hessian.shape, dtype=bool))
        cones = [clarabel.SecondOrderConeT(size + 1) for size in self._sizes]
        if problem.inequalities:
            cones.append(clarabel.NonnegativeConeT(len(problem.inequalities.bound)))
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        # Either would tie an answer to the problem that the instance was first built for.
        settings.presolve_enable = settings.equilibrate_enable = False
        layout = csc_array(self._upper.astype(float))
        self._solver = clarabel.DefaultSolver(layout, -problem.c, csc_array(a), b, cones, settings)

    def fits(self, problem: Problem, a: Array) -> bool:
        same_cones = self._sizes == [len(norm.matrix) for norm in problem.norms]
        return same_cones and np.array_equal(a != 0, self._used)

    def solve(self, problem: Problem, a: Array, b: Array) -> Array | None:
        self._solver.update(
            P=problem.hessian.T[self._upper.T].tolist(),
            q=(-problem.c).tolist(),
            A=a.T[self._used.T].tolist(),
            b=b.tolist(),
        )
        solution = self._solver.solve()
        solved = (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved)
        return np.array(solution.x) if solution.status in solved else None
