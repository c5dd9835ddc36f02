"""The whole tree, through the public API, against random mixtures of faults."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import HealthCheck, event, given, settings
from hypothesis import seed as seeded
from hypothesis import strategies as st
from py_trees.common import Status

from tautband.app import load_task
from tautband.planning import TaskModel

SENSED = ("dropout", "lost", "robot dropout", "nan", "jump", "mirage", "hidden")
REAL = ("dropped", "shoved", "bowed")
FAULT = st.tuples(st.sampled_from(SENSED + REAL), st.integers(0, 140), st.integers(1, 40))
UNSEEN_FOR = 0.3  # s: `run.max_data_age` and the filter's delay


@cache
def brief(file):
    task = load_task(file)
    patience = {"time_limit": 2.5, "max_hold": 0.3, "max_settle": 1.2, "max_plans": 2}
    run = task.run.model_copy(update=patience)
    planner = task.planner.model_copy(update={"max_samples": 1000})
    return TaskModel(task.model_copy(update={"run": run, "planner": planner}))


class Faults:
    """Each fault is its kind, its first tick and its number of ticks. Real ones last."""

    def __init__(self, one, faults, noise, delay, random):
        self.world, self.targets, self.random = one.world, one.model.targets, random
        self.faults, self.noise, self.delay = faults, noise, delay
        self.truth, self.tips, self.offset = [], [], np.zeros((5, 3))
        self.world.distort, self.world.misreport = self.distort, self.misreport

    def before_tick(self):
        world, self.active = self.world, set()
        for kind, first, ticks in self.faults:
            if first <= world.ticks < first + ticks:
                self.active.add(kind)
            if world.ticks == first and kind == "shoved":
                world.shove(self.random.uniform(-0.05, 0.05, 3))
            elif world.ticks == first and kind == "dropped":
                self.offset[:, 2] -= self.random.uniform(0.06, 0.09)
            elif world.ticks == first and kind == "bowed":
                self.offset[1:4, 1] += self.random.uniform(-0.05, 0.05)
        self.truth.append(world.points() + self.offset)
        self.tips.append(world.tips().copy())

    def misreport(self, state):
        return replace(state, trouble="silent") if "robot dropout" in self.active else state

    def distort(self, state):
        late = min(self.delay, self.world.ticks)
        points = self.truth[-1 - late] + self.random.normal(0, self.noise, (5, 3))
        state = replace(state, time=state.time - late * self.world.period, points=points)
        if "mirage" in self.active:
            points[:] = self.targets
        if "jump" in self.active:
            points[self.random.integers(5)] += self.random.normal(0, 0.02, 3)
        if "hidden" in self.active:
            points[1:4] = np.linspace(points[0], points[4], 5)[1:4]
            state = replace(state, observed_at=np.where([1, 0, 0, 0, 1], state.time, -np.inf))
        if self.active & {"nan", "lost"}:
            points[self.random.integers(5)] = np.nan
        if "lost" in self.active:
            state = replace(state, trouble="lost")
        return replace(state, time=-1.0) if "dropout" in self.active else state


def true_error(goal, targets, points):
    offsets = points - targets
    near = np.linalg.norm(offsets[:, :2], axis=1) < goal.radial_tolerance
    covered = near & (np.abs(offsets[:, 2]) < goal.vertical_tolerance)
    return np.linalg.norm(offsets, axis=1)[~covered].sum()


def check_commands(task, sent):
    post = task.obstacles[1]
    assert len({tick for tick, at, to in sent if not np.array_equal(at, to)}) == sum(
        not np.array_equal(at, to) for _, at, to in sent
    )
    for _, at, to in sent:
        before, after = (each.reshape(2, 7)[:, :3] for each in (at, to))
        step = np.linalg.norm(after - before, axis=1).max()
        assert step <= 1.02 * task.robot.max_speed * task.robot.period
        assert np.linalg.norm(after[0] - after[1]) <= 0.16 * task.object.max_stretch
        assert after[:, 2].min() >= task.robot.radius
        aside = np.linalg.norm(after[:, :2] - post.center[:2], axis=1) - post.radius
        above = after[:, 2] - post.center[2] - post.height / 2
        assert np.hypot(aside.clip(0), above.clip(0)).min() >= task.robot.radius - 1e-4


def check_success(model, faults):
    assert np.abs(np.subtract(faults.tips[-51:], faults.tips[-1])).max() < 0.002
    late = round(UNSEEN_FOR / model.task.robot.period)
    real = [first for kind, first, _ in faults.faults if kind in ("dropped", "bowed")]
    if any(len(faults.truth) - late <= first < len(faults.truth) for first in real):
        return  # No sensor could have told the tree yet.
    goal = model.task.goal
    for points in faults.truth[-51::10]:
        assert true_error(goal, model.targets, points) < goal.max_error
    points = faults.truth[-1]
    assert np.linalg.norm(points[[0, -1]] - faults.tips[-1], axis=1).max() < 0.04
    length = np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
    assert length < 0.16 * model.task.object.max_stretch


@pytest.mark.parametrize("batch", range(4))
def test_no_limit_is_broken_nothing_moves_after_a_stop_and_no_success_is_false(
    batch, open_bench, tiny_task_file, post_task
):
    successes = []

    @seeded(batch)
    @settings(max_examples=250, deadline=None, database=None, suppress_health_check=HealthCheck)
    @given(
        st.sampled_from([tiny_task_file, tiny_task_file, post_task]),
        st.lists(FAULT, max_size=4),
        st.sampled_from([0.0, 0.001, 0.003]),
        st.sampled_from([0, 3, 10]),
        st.integers(0, 2**32),
    )
    def run(file, schedule, noise, delay, seed):
        model = brief(file)
        with open_bench(model, seed) as one:
            faults = Faults(one, schedule, noise, delay, np.random.default_rng(seed))
            while one.world.ticks == 0 or one.root.status is Status.RUNNING:
                assert one.world.ticks < 1000, "it hangs"
                faults.before_tick()
                one.tick()
            if one.root.status is Status.SUCCESS:
                event("success")
                successes.append(len(schedule))
                check_success(model, faults)
            elif one.board.failure.status == 3:
                event("stop")
                sent, faults.faults = len(one.world.sent), []
                for _ in range(3):
                    faults.before_tick()
                    assert one.tick() is Status.FAILURE
                assert len(one.world.sent) == sent
            check_commands(model.task, one.world.sent)

    run()
    assert np.count_nonzero(successes) > 25  # A tree that never succeeded would pass all the rest.
