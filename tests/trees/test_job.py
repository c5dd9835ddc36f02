"""Whole jobs in the simulated world, judged by the audit and by what the fingers were told."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from py_trees.composites import Sequence

from tautband.app import load_task, plan, run, verify
from tautband.app.runtime.engine import open_simulator
from tautband.app.runtime.options import Engine, Strategy
from tautband.app.runtime.session import Session
from tautband.behaviours import Team
from tautband.drivers.bullet import SimulatedWorld
from tautband.model import BadInput, Box
from tautband.model.errors import ExitStatus
from tautband.planning import TaskModel
from tautband.trees import let_go, main_loop, pick_up, put_down

LOOSE = Path(__file__).parents[1] / "loose_rope.toml"
POSITIONS = "[[-0.05, -0.1, 0.1], [-0.05, 0.1, 0.1]]"
TARGETS = "[[0.08, -0.1, 0.005], [0.08, 0.1, 0.005]]"
THROUGH = "[[-0.1, -0.09, 0.005], [-0.06, -0.03, 0.005], [-0.06, 0.03, 0.005], [-0.1, 0.09, 0.005]]"
HELD_INSIDE = {POSITIONS: "[[-0.06, -0.03, 0.018], [-0.06, 0.03, 0.018]]"}


class Watched(SimulatedWorld):
    """Notes each change of the fingers."""

    def __init__(self, task):
        self.events = []
        super().__init__(task, 0)
        self.events.clear()

    def open_gripper(self, side):
        if side == 0 and self.gripper_state(0) != "open":
            self.events.append("open")
        super().open_gripper(side)

    def close_gripper(self, side):
        self.events += ["close"] * (side == 0)
        super().close_gripper(side)


def do(file, meddle=lambda world, team, leaf: None, tree=None):
    task = load_task(file)
    with Watched(task) as world, Team(TaskModel(task), world, world) as team:
        session = Session(team, Strategy.INTERLEAVED, 0, tree)

        def next_period():
            team.worker.wait()
            meddle(world, team, session.tree.tip().name)
            world.advance()

        result = session.run(next_period)
        return result, world.events, world.held().tolist()


def once(at, act):
    done = []

    def meddle(world, team, leaf):
        if leaf == at and not done:
            done.append(act(world, team))

    return meddle


def grasps(trace):
    with np.load(trace) as arrays:
        return [held for held, _ in groupby(arrays["held"].tolist())]


@pytest.mark.parametrize("engine", ["bullet", "mujoco"])
def test_a_rope_is_picked_up_laid_and_let_go(engine, audit, tmp_path):
    trace, record = tmp_path / "run.npz", tmp_path / "run.mcap"
    result = run(LOOSE, engine=engine, trace=trace, record=record)
    assert result.success, result.reason
    assert audit(LOOSE, trace) == []
    assert grasps(trace) == [[-1, -1], [0, 8], [-1, -1]]
    assert result.plans[0].trigger == "pick up"
    assert verify(record)
    with np.load(trace) as arrays:
        before = arrays["points"][: (arrays["held"][:, 0] >= 0).argmax()]
    with open_simulator(load_task(LOOSE), engine=Engine(engine)) as untouched:
        for _ in before[1:]:
            untouched.advance()
        assert np.abs(before[-1] - untouched.truth()[1]).max() < 0.001


def test_a_task_without_the_keys_never_works_the_fingers(tiny_task_file):
    result, events, held = do(tiny_task_file)
    assert result.success and events == [] and min(held) >= 0


def test_without_release_the_job_ends_holding(edited_task):
    result, events, held = do(edited_task({"release = true": ""}, of=LOOSE))
    assert result.success and events == ["close"] and held == [0, 8]


def test_what_is_in_place_is_left_alone(edited_task):
    result, events, _ = do(edited_task({THROUGH: TARGETS}, of=LOOSE))
    assert result.success and events == []


def test_a_rope_held_inside_its_ends_is_regrasped_only_if_allowed(edited_task, audit, tmp_path):
    bowed = HELD_INSIDE | {
        TARGETS: "[[0.13, -0.085, 0.005], [0.08, 0.0, 0.005], [0.13, 0.085, 0.005]]"
    }
    bowed["nodes = 9\n"] = "nodes = 9\nbending = 1e-5\n"  # A stiffer one would spring straight.
    file = edited_task(bowed | {"holding = false": "regrasp = true"}, of=LOOSE)
    assert run(file, trace=tmp_path / "run.npz").success
    assert audit(file, tmp_path / "run.npz") == []
    assert grasps(tmp_path / "run.npz") == [[3, 5], [-1, -1], [0, 8], [-1, -1]]

    brief = {"holding = false": "", "release = true": "release = true\n[run]\ntime_limit = 5"}
    result, events, held = do(edited_task(bowed | brief, of=LOOSE))
    assert not result.success and events == [] and held == [3, 5]


def test_a_grasp_that_cannot_finish_is_not_tried_again(edited_task, tmp_path):
    hurried = {"release = true": "release = true\n[run]\ntime_limit = 0.1\nmax_grasps = 3"}
    result = run(edited_task(hurried, of=LOOSE), trace=tmp_path / "run.npz")
    assert result.status is ExitStatus.NOT_ACHIEVED
    assert "run.time_limit" in result.reason and "3 attempts" in result.reason
    tried = [frozenset(held) for held in grasps(tmp_path / "run.npz") if min(held) >= 0]
    assert len(tried) == len(set(tried)) == 3


def test_a_miss_is_tried_again_a_bounded_number_of_times(edited_task):
    def missing(times):
        return edited_task({"[goal]": f"[physics]\nmissed_grasps = {times}\n[goal]"}, of=LOOSE)

    result, events, _ = do(missing(1))
    assert result.success and events == ["close", "open"] * 2

    result, events, _ = do(missing(99))
    assert result.status is ExitStatus.NOT_ACHIEVED and events.count("close") == 4
    assert result.reason == "the first gripper closed on nothing (4 attempts)"


@pytest.mark.parametrize("leaf", ["Lift", "FollowPath"])
def test_a_slip_that_the_fingers_do_not_feel_is_seen_and_mended(leaf):
    def slip(world, _):
        SimulatedWorld.open_gripper(world, 1)
        world.gripper_state = lambda side: SimulatedWorld.gripper_state(world, 0)

    result, events, held = do(LOOSE, once(leaf, slip))
    assert result.success, result.reason
    assert events == ["close", "open"] * 2 and held == [-1, -1]


@pytest.mark.parametrize("regrasp", [True, False])
def test_an_object_that_moves_when_let_go_is_not_called_done(regrasp, edited_task):
    def shift(world, _):  # The object stays, but is now seen 5 cm off its targets.
        sense = world.sense
        offset = np.array([-0.05, 0, 0])
        world.sense = lambda: replace(sense(), points=sense().points + offset)

    keys = {"holding = false": f"holding = false\nregrasp = {str(regrasp).lower()}"}
    limit = {"release = true": "release = true\n[run]\nmax_grasps = 2"}
    result, events, _ = do(edited_task(keys | limit, of=LOOSE), once("StillDone?", shift))
    assert result.status is ExitStatus.NOT_ACHIEVED
    assert "let go, the object is off its targets" in result.reason
    assert events.count("close") == 1 + regrasp


@pytest.mark.parametrize("leaf", ["Approach", "Lift", "TaskComplete?"])
def test_after_a_safety_stop_the_fingers_stay_as_they_are(leaf):
    result, events, _ = do(LOOSE, once(leaf, lambda _, team: team.guard.stop("someone came in")))
    assert result.status is ExitStatus.SAFETY_STOP and result.reason == "someone came in"
    assert events == ["close"] * (leaf != "Approach")


def test_fingers_that_jam_are_a_safety_stop():
    def jam(world, _):
        world.gripper_state = lambda side: "moving"

    result, _, _ = do(LOOSE, once("Approach", jam))
    assert result.status is ExitStatus.SAFETY_STOP and "did not close within" in result.reason


def test_an_obstacle_that_appears_during_the_approach_is_planned_round():
    lid = Box(type="box", center=(-0.1, -0.09, 0.03), size=(0.04, 0.04, 0.01))

    def cover_an_end(_, team):
        team.board.world = team.board.world.with_obstacles(lid)

    result, _, _ = do(LOOSE, once("Approach", cover_an_end), pick_up)
    assert result.reason == "the obstacles changed on the way"
    seen = []
    add = once("Approach", cover_an_end)

    def meddle(world, team, leaf):
        add(world, team, leaf)
        seen.append(world.held()[0])

    do(LOOSE, meddle)
    assert max(seen) > 0 and 0 not in seen  # It took the rope beside the lid.


def test_an_object_out_of_reach_is_reported_without_a_move(edited_task, tmp_path):
    lid = '}, { type = "box", center = [-0.08, 0.0, 0.025], size = [0.15, 0.3, 0.01] }]'
    result = run(edited_task({"}]": lid}, of=LOOSE), trace=tmp_path / "run.npz")
    assert result.status is ExitStatus.NOT_ACHIEVED and "cannot reach" in result.reason
    with np.load(tmp_path / "run.npz") as trace:
        assert np.ptp(trace["grippers"], axis=0).max() == 0


def test_the_object_is_never_dropped_to_regrasp(edited_task):
    no_floor = {
        "center = [0.0, 0.0, -0.05]": "center = [0.0, 0.0, -1.0]",
        "holding = false": "regrasp = true",
        "release = true": "[run]\ntime_limit = 0.1",
    }
    result, events, _ = do(edited_task(HELD_INSIDE | no_floor, of=LOOSE))
    assert "no way to put the object down" in result.reason and events == []


def test_the_subtrees_work_in_a_root_of_ones_own(audit, tmp_path):
    def twice(team):
        steps = [pick_up, put_down, let_go, pick_up, main_loop, let_go]
        return Sequence("Twice", memory=True, children=[step(team) for step in steps])

    assert run(LOOSE, tree=twice, trace=tmp_path / "run.npz").success
    assert grasps(tmp_path / "run.npz") == [[-1, -1], [0, 8]] * 2 + [[-1, -1]]
    assert set(audit(LOOSE, tmp_path / "run.npz")) <= {"grippers not at rest (m)"}


def test_the_main_loop_alone_says_that_it_holds_nothing():
    assert run(LOOSE, tree=main_loop).reason == "the grippers do not hold the object"
    with pytest.raises(BadInput, match="never opens a gripper"):
        run(LOOSE, strategy="controller")


def test_a_plan_starts_from_the_grasp_that_would_be_chosen():
    found = plan(LOOSE)
    first, last = found.tips(found.smoothed[[0, -1]])
    assert np.abs(first[:, :2] - [[-0.1, -0.09], [-0.1, 0.09]]).max() < 0.04
    assert np.abs(last[:, 0] - 0.08).max() < 0.06


def test_arms_that_are_closed_round_a_post_let_go_and_pass_it_on_one_side(audit, tmp_path):
    file = Path(__file__).with_name("round_a_post.toml")
    result = run(file, trace=tmp_path / "run.npz")
    assert result.success, result.reason
    assert audit(file, tmp_path / "run.npz") == []
    assert [min(held) >= 0 for held in grasps(tmp_path / "run.npz")] == [True, False] * 2


@pytest.mark.parametrize("always", [False, True])
def test_an_object_that_the_hands_hide_is_let_go_and_then_has_to_be_seen(
    monkeypatch, edited_task, always
):
    def sense(world):
        state = SimulatedWorld.sense(world)
        hidden = (np.arange(len(state.points)) > 0) & (always or (world.held() >= 0).all())
        return replace(state, observed_at=np.where(hidden, -np.inf, state.time))

    monkeypatch.setattr(Watched, "sense", sense)
    brief = {"[goal]": "[run]\nmax_settle = 1.0\nmax_grasps = 1\n[goal]"}
    result, events, _ = do(edited_task(brief, of=LOOSE))
    assert events == ["close", "open"] and result.success != always
    assert ("not seen well enough" in result.reason) == always
