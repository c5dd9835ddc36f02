"""The controller's problem solved by Gurobi, as in the paper."""

import numpy as np

from ...model.arrays import Array
from ...model.errors import BadInput, needs_extra
from .qp import Problem

with needs_extra("gurobi", "--solver gurobi"):
    import gurobipy as gp


class GurobiSolver:
    """Builds a model once, and rewrites only the parts that differ from the last problem's."""

    def __init__(self) -> None:
        try:
            environment = gp.Env(params={"OutputFlag": 0, "Threads": 1})
        except gp.GurobiError as refusal:
            raise BadInput(
                f"Gurobi cannot start: {refusal}. Renew its licence, or leave out --solver gurobi."
            ) from None
        self._model = gp.Model(env=environment)
        self._model.Params.BarQCPConvTol = 1e-8
        self._x = self._model.addMVar(0)
        self._constraints: list[Array] = []

    def solve(self, problem: Problem) -> Array | None:
        problem, unit = problem.normalised()
        self._constrain(problem)
        x = self._x
        self._model.setMObjective(problem.hessian / 2, -problem.c, 0.0, x, x, x)
        self._model.optimize()
        solved = self._model.Status in (gp.GRB.OPTIMAL, gp.GRB.SUBOPTIMAL)
        return np.asarray(x.X) * unit if solved else None

    def _constrain(self, problem: Problem) -> None:
        forms = [matrix.T @ matrix / radius**2 for matrix, radius in problem.norms]
        wanted = [*forms, *(problem.inequalities or ())]
        if len(wanted) == len(self._constraints) and all(
            map(np.array_equal, wanted, self._constraints)
        ):
            return
        model = self._model
        model.remove([*model.getQConstrs(), *model.getConstrs()])
        if self._x.size != len(problem.c):
            model.remove(self._x)
            self._x = model.addMVar(len(problem.c), lb=-np.inf)
        for form in forms:
            # Its stub leaves out the right-hand side.
            model.addMQConstr(form, None, "<", 1.0, self._x, self._x)  # pyright: ignore
        if problem.inequalities:
            model.addMConstr(problem.inequalities.matrix, self._x, "<", problem.inequalities.bound)
        self._constraints = wanted
