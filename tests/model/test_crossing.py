import numpy as np
from scipy.optimize import linprog

from tautband.model.geometry.crossing import surfaces_cross
from tautband.model.geometry.surface import Surface, joined
from tautband.model.task.obstacles import Box


def share_a_point(a, b):
    """Whether some weighted mean of one triangle's corners is also one of the other's."""
    equations = np.vstack([np.hstack([a.T, -b.T]), np.kron(np.eye(2), np.ones(3))])
    return linprog(np.zeros(6), A_eq=equations, b_eq=[0, 0, 0, 1, 1]).success


def test_triangles_cross_when_they_share_a_point():
    pairs, face = np.random.default_rng(0).normal(size=(150, 2, 3, 3)), np.array([[0, 1, 2]])
    verdicts = [surfaces_cross(Surface(a, face), Surface(b, face)) for a, b in pairs]
    assert verdicts == [share_a_point(a, b) for a, b in pairs]
    assert 20 < sum(verdicts) < 130


def test_a_tongue_in_a_fork_crosses_it_only_once_it_touches():
    def plate(y):
        return Box(type="box", center=(0, y, 0), size=(1, 0.1, 1), rpy=(0, 5 * y, 0)).surface()

    fork = joined([plate(-0.2), plate(0.2)])
    assert not surfaces_cross(fork, plate(0.09))
    assert surfaces_cross(fork, plate(0.11))
