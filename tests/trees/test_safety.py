"""The whole tree against sensors and robots that misbehave, one fault at a time."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from py_trees.behaviours import Success
from py_trees.common import Status
from py_trees.composites import Selector, Sequence
from py_trees.decorators import Inverter, Retry

from tautband import behaviours
from tautband.model import Command, DriverFault
from tautband.trees import main_loop

TO_GOAL = (0, 0.1, 0)  # of the tiny task


def moved(change):
    return lambda state: replace(state, points=change(state.points))


def stale(state):
    return replace(state, time=-5.0)


def stopped(one, words):
    return one.board.failure.status == 3 and words in one.board.failure.reason


def test_success_needs_half_a_second_at_rest(bench, tiny_task_file):
    one = bench(tiny_task_file)
    assert one.run() is Status.SUCCESS
    assert one.world.ticks - one.world.sent[-1][0] > 50


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda points: points * (1.2, 1, 1), "stretched to 1.200"),
        (lambda points: points - (0, 0, 0.09), "90 mm out of a gripper"),
    ],
)
def test_a_hazard_is_judged_before_success(bench, edited_task, change, words):
    one = bench(edited_task({"vertical_tolerance = 0.03": "vertical_tolerance = 0.2"}))
    one.world.shove(TO_GOAL)
    one.world.distort = moved(change)
    assert one.run() is Status.FAILURE and stopped(one, words)


def test_a_hazard_is_judged_while_coming_to_rest(bench, tiny_task_file):
    one = bench(tiny_task_file)
    one.world.shove(TO_GOAL)
    one.world.misreport = lambda state: replace(state, settled_at=9.0)
    assert one.run(ticks=5) is Status.RUNNING
    one.world.distort = moved(lambda points: points * (1.2, 1, 1))
    assert one.tick() is Status.FAILURE and stopped(one, "stretched")


def test_a_dropped_object_stops_a_robot_that_does_not_lag(bench, tiny_task_file):
    one = bench(tiny_task_file)
    one.run(ticks=5)
    one.world.distort = moved(lambda points: points - (0, 0, 0.09))
    assert one.tick() is Status.FAILURE and stopped(one, "out of a gripper")
    assert len(one.world.sent) == 5


def test_a_stop_latches_until_it_is_reset(bench, tiny_task_file):
    one = bench(tiny_task_file)
    one.world.distort = moved(lambda points: points * (1.2, 1, 1))
    assert one.tick() is Status.FAILURE
    one.world.distort = lambda state: state
    assert one.run(root=Retry("Again", one.root, 5)) is Status.FAILURE
    assert one.world.sent == [] and stopped(one, "stretched")
    with pytest.raises(DriverFault, match="stretched"):
        one.team.robot.send(Command("hold", one.world.configuration))
    one.team.reset()
    assert one.team.safety_stop is None and one.run() is Status.SUCCESS


@pytest.mark.parametrize(("stretch", "falls_back"), [(1.2, False), (1.0, True)])
def test_a_parent_can_tell_a_stop_from_a_task_not_achieved(bench, edited_task, stretch, falls_back):
    one = bench(edited_task({"[goal]": "[run]\ntime_limit = 0.05\n[goal]"}))
    one.world.distort = moved(lambda points: points * (stretch, 1, 1))
    safe = Inverter("Safe", behaviours.SafetyStopped(one.team.namespace, one.team.guard))
    fallback = Sequence("Fall back", memory=True, children=[safe, Success("Release")])
    job = Selector("Job", memory=True, children=[one.root, fallback])
    assert (one.run(root=job) is Status.SUCCESS) == falls_back


def test_a_users_own_leaf_cannot_get_past_the_guard(bench, tiny_task_file):
    one = bench(tiny_task_file)
    with pytest.raises(DriverFault, match=r"25\.00 times as fast"):
        one.team.robot.send(Command("control", one.world.configuration + 0.05 * np.eye(14)[1]))
    assert one.tick() is Status.FAILURE and one.world.sent == []


def test_a_driver_that_raises_latches_a_stop(bench, tiny_task_file):
    one = bench(tiny_task_file)
    one.world.distort = lambda state: 1 / 0
    with pytest.raises(ZeroDivisionError):
        one.tick()
    one.world.distort = lambda state: state
    assert one.tick() is Status.FAILURE and stopped(one, "ZeroDivisionError")


@pytest.mark.parametrize("when", ["PlanPath", "FollowPath"])
def test_a_path_is_followed_only_from_where_the_robot_is(bench, post_task, when):
    one = bench(post_task)
    one.run(until=when)
    one.world.shove((0, -0.02, 0.06))
    assert one.run() is Status.SUCCESS
    steps = [(to - at).reshape(2, 7)[:, :3] for _, at, to in one.world.sent]
    assert np.linalg.norm(steps, axis=2).max() < 0.0041
    assert [plan.trigger for plan in one.board.plans] == ["overstretch", "off path"]


def test_a_robot_with_noisy_encoders_follows_its_path(bench, post_task):
    one, random = bench(post_task), np.random.default_rng(0)
    one.run(until="FollowPath")
    noise = np.tile([3e-4] * 3 + [0] * 4, 2)
    one.world.misreport = lambda state: replace(
        state, configuration=state.configuration + random.normal(0, noise)
    )
    assert one.run(until="TaskComplete?") is Status.RUNNING
    assert len(one.board.plans) == 1 and one.board.error == 0


def test_stale_ticks_lose_none_of_the_work(bench, post_task):
    steady, flaky = bench(post_task), bench(post_task)
    flaky.world.distort = lambda state: stale(state) if flaky.world.ticks % 4 == 3 else state
    assert steady.run() is flaky.run() is Status.SUCCESS
    assert len(flaky.board.plans) == 1
    assert np.array_equal(*([to for *_, to in one.world.sent] for one in (steady, flaky)))


def test_a_stale_tick_does_not_end_the_easing_of_a_taut_object(bench, tiny_task_file):
    one, taut = bench(tiny_task_file), moved(lambda points: points * (1.12, 1, 1))
    for distort, active in (
        (taut, "RelieveTension"),
        (stale, "HoldWhileStale"),
        (taut, "RelieveTension"),
    ):
        one.world.distort = distort
        one.tick()
        assert one.root.tip().name == active


def test_nan_with_trouble_holds_and_resumes(bench, tiny_task_file):
    one = bench(tiny_task_file)
    one.world.distort = lambda state: replace(state, points=state.points * np.nan, trouble="lost")
    assert one.run(ticks=20) is Status.RUNNING and one.world.sent == []
    one.world.distort = lambda state: state
    assert one.run() is Status.SUCCESS


def test_an_object_inside_an_obstacle_holds_and_then_stops_the_robot(bench, edited_task):
    wall = '[\n{ type = "box", center = [0.0, 0.1, 0.1], size = [0.06, 0.1, 0.1] },'
    one = bench(edited_task({"obstacles = [": f"obstacles = {wall}"}))
    one.run(ticks=3)
    one.world.shove(np.array(TO_GOAL) - (0, one.world.tips()[0, 1], 0))
    assert one.run() is Status.FAILURE and stopped(one, "seems to pass through an obstacle")
    assert len(one.world.sent) == 3


def test_a_tick_that_stalls_sends_nothing_and_loses_no_step(bench, post_task):
    one = bench(post_task)
    one.run(until="FollowPath")
    sent, left = len(one.world.sent), len(one.board.path)

    def slowly(state):
        one.world.ticks += 30
        return state

    one.world.distort = slowly
    assert one.tick() is Status.RUNNING
    assert (len(one.world.sent), len(one.board.path)) == (sent, left)


def test_a_caught_hem_is_backed_off_before_it_is_a_stop(bench, tiny_task_file):
    one = bench(tiny_task_file.parent / "app" / "robot" / "cloth.toml")
    rest, run = one.model.object.mesh.rest, one.model.task.run
    assert run.taut_pull < run.stop_pull < one.model.task.object.max_stretch
    one.world.misreport = lambda state: replace(state, measured=state.configuration)
    for drawn in np.arange(0, 0.06, 0.002):
        points = rest.copy()
        points[36, 0] -= drawn
        one.world.points = points.copy
        one.world.configuration = one.model.kinematics.start
        assert one.tick() is Status.RUNNING
        if one.board.trigger == "taut":
            break
    assert one.board.trigger == "taut"


def test_a_swinging_object_is_not_done_until_it_will_stay_on_its_targets(bench, tiny_task_file):
    one = bench(tiny_task_file)
    one.world.shove(TO_GOAL)

    def sway(time):
        return 0.03 * np.exp(-time / 6) * np.sin(np.pi * time / 1.2 - 0.7)

    bow = np.outer([0, 0.9, 1, 0.9, 0], (0, 1, 0))
    one.world.points = lambda: one.model.targets + sway(one.world.now()) * bow
    assert one.run() is Status.SUCCESS
    assert 0.9 * np.abs(sway(one.world.now() + np.linspace(-0.5, 2, 100))).max() < 0.02


@pytest.mark.parametrize(
    ("doubts", "done"),
    [
        ({"observed_at": np.array([np.inf, -np.inf, -np.inf, -np.inf, np.inf])}, False),
        ({"observed_at": np.array([np.inf, -0.1, -0.1, -0.1, np.inf])}, False),
        ({"uncertainty": np.full(5, 0.025)}, False),
        ({"observed_at": np.full(5, np.inf), "uncertainty": np.full(5, 0.005)}, True),
    ],
    ids=["never seen", "seen before the rest", "too uncertain", "seen"],
)
def test_a_guessed_node_cannot_complete_a_task(bench, edited_task, doubts, done):
    one = bench(edited_task({"[goal]": "[run]\nmax_settle = 1\nmax_plans = 1\n[goal]"}))
    one.world.shove(TO_GOAL)

    def doubtful(state):
        seen = np.minimum(doubts.get("observed_at", np.inf), np.full(5, state.time))
        return replace(state, observed_at=seen, uncertainty=doubts.get("uncertainty"))

    one.world.distort = doubtful
    assert (one.run() is Status.SUCCESS) == done
    if not done:
        assert "not seen" in one.board.failure.reason


def test_building_a_second_tree_leaves_the_running_one_alone(bench, post_task):
    one = bench(post_task)
    one.run(until="FollowPath")
    main_loop(one.team)
    assert one.board.path is not None
    assert one.run() is Status.SUCCESS and len(one.board.plans) == 1


@pytest.mark.parametrize("when", ["LocalController", "PlanPath"])
def test_a_tree_runs_again_after_shutdown_and_setup(bench, post_task, when):
    one = bench(post_task)
    one.run(until=when)
    for node in one.root.iterate():
        node.shutdown()
    one.root.setup_with_descendants()
    assert one.run() is Status.SUCCESS


def test_pre_emption_cancels_the_choice_of_a_goal(bench, post_task):
    one, seen = bench(post_task), SimpleNamespace(cancelled=None)
    one.team.planner.choose_goal = lambda *_, cancelled=None: setattr(seen, "cancelled", cancelled)
    one.run(until="ChooseGoal")
    assert not seen.cancelled()
    one.root.stop(Status.INVALID)
    assert seen.cancelled()
