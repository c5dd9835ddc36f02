import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from tautband.planning.control.qp import ClarabelSolver, LinearInequalities, NormConstraint, Problem

seeds = st.integers(0, 2**32 - 1)


def objective(random, size):
    jacobian = random.normal(size=(20, size)) * 10 ** random.uniform(-1.5, 0, size)
    motion = random.normal(size=20) * 10 ** random.uniform(-4, -1)
    return jacobian.T @ jacobian + 1.4e-4 * np.eye(size), jacobian.T @ motion


def cost(problem, x):
    return x @ problem.hessian @ x / 2 - problem.c @ x


@pytest.fixture(scope="module")
def gurobi():
    pytest.importorskip("gurobipy")
    from tautband.planning.control.gurobi import GurobiSolver

    return GurobiSolver()


@given(seeds)
def test_one_ball_matches_the_trust_region_equation(seed):
    hessian, pull = objective(np.random.default_rng(seed), 6)

    def minimiser(damping):
        return np.linalg.solve(hessian + damping * np.eye(6), pull)

    def excess(damping):
        return np.linalg.norm(minimiser(damping)) - 0.002

    exact = minimiser(0 if excess(0) <= 0 else brentq(excess, 0, 1e9))
    problem = Problem(hessian, pull, (NormConstraint(np.eye(6), 0.002),))
    found = ClarabelSolver().solve(problem)
    assert np.linalg.norm(found) <= 0.002 * (1 + 1e-6)
    assert cost(problem, found) == pytest.approx(cost(problem, exact), rel=1e-4)


@given(seeds)
def test_a_reused_solver_answers_as_a_new_one(seed):
    random, used = np.random.default_rng(seed), ClarabelSolver()
    for radius in (0.002, 0.022, 0.002):
        problem = Problem(*objective(random, 6), (NormConstraint(np.eye(6), radius),))
        assert used.solve(problem) == pytest.approx(ClarabelSolver().solve(problem), abs=1e-9)


@given(seeds, st.booleans())
def test_gurobi_agrees(gurobi, seed, with_planes):
    random = np.random.default_rng(seed)
    balls = (NormConstraint(np.eye(12)[:6], 0.002), NormConstraint(np.eye(12)[6:], 0.002))
    planes = LinearInequalities(random.normal(size=(4, 12)), random.uniform(1e-4, 1e-3, 4))
    problem = Problem(*objective(random, 12), balls, planes if with_planes else None)
    ours, theirs = ClarabelSolver().solve(problem), gurobi.solve(problem)
    assert cost(problem, ours) == pytest.approx(cost(problem, theirs), rel=1e-3)
    assert ours == pytest.approx(theirs, abs=5e-5)


def test_an_infeasible_problem_has_no_answer(gurobi):
    out_of_reach = LinearInequalities(np.eye(2), np.array([-1.0, 0.0]))
    problem = Problem(np.eye(2), np.ones(2), (NormConstraint(np.eye(2), 0.002),), out_of_reach)
    assert ClarabelSolver().solve(problem) is None
    assert gurobi.solve(problem) is None
