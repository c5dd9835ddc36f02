"""Fingers that hold by friction, in MuJoCo, and grasps that are made to miss, in any engine."""

import numpy as np
import pytest

from tautband.app import load_task, run
from tautband.app.runtime.engine import open_simulator
from tautband.app.runtime.options import Engine
from tautband.app.task_source import find_task
from tautband.app.trace import Trace
from tautband.model import BadInput, Command, Task

ROPE = {
    "type": "rope",
    "start": (0, 0, 0.005),
    "end": (0.2, 0, 0.005),
    "nodes": 11,
    "radius": 0.005,
}
CLOTH = {"type": "cloth", "center": (0.05, 0.05, 0.004), "size": (0.1, 0.1), "nodes": (6, 6)}
LOW = 0.014  # m: the grippers' radius, and a little more


def lying(obj, engine=Engine.MUJOCO, **physics):
    """Open a world in which the first gripper's fingers are round the object's first node."""
    task = load_task("friction_grasp").model_dump() | {"physics": physics}
    task |= {"obstacles": task["obstacles"][:1], "object": obj | {"max_stretch": 1.1}}
    task["robot"]["positions"] = [(0, 0, 0.03), (0, -0.2, 0.2)]
    return open_simulator(Task.model_validate(task), engine=engine)


def move(world, position, ticks):
    """Carry the first gripper, and give its state, held node and pull after each tick."""
    start, frames = world.state().configuration, []
    for configuration in np.linspace(start, np.r_[position, start[3:]], ticks):
        world.send(Command("path", configuration))
        world.advance()
        pull = world.pull()
        frames.append((world.gripper_state(0), world.held()[0], pull is not None and pull[0]))
    return list(zip(*frames, strict=True))


def pinch(world):
    move(world, (0, 0, LOW), 20)
    world.close_gripper(0)
    return move(world, (0, 0, LOW), 70)[0]


@pytest.mark.parametrize("obj", [ROPE, CLOTH], ids=["rope", "cloth"])
def test_fingers_pinch_lift_and_drop_the_object(obj):
    with lying(obj, fingers={}) as world:
        assert (world.gripper_state(0), world.held()[0]) == ("open", -1)
        states = pinch(world)
        assert set(states[:30]) == {"moving"} and states[-1] == "holding"
        states, held, pulls = move(world, (0, 0, 0.25), 130)
        assert set(states) == {"holding"} and len(set(held)) == 1
        assert world.truth()[1][held[0]] == pytest.approx((0, 0, 0.25), abs=0.022)
        assert np.mean(pulls[-10:]) == pytest.approx(
            9.81 * (0.06 * 0.2 if obj is ROPE else 0.15 * 0.1**2), rel=0.3
        )
        world.open_gripper(0)
        states, held, _ = move(world, (0, 0, 0.25), 70)
        assert (states[0], states[-1], set(held)) == ("moving", "open", {-1})
        assert world.truth()[1][:, 2].max() < 0.15


@pytest.mark.parametrize(("force", "friction"), [(2.0, 1.0), (4.0, 0.25)])
def test_a_rope_slips_out_at_coulombs_limit(force, friction):
    with lying(ROPE, fingers={"force": force, "friction": friction}) as world:
        pinch(world)
        world.grab(np.array([10]))
        states, held, pulls = move(world, (-0.03, 0, LOW), 150)
    assert np.median(pulls[15:45]) == pytest.approx(2 * friction * force, rel=0.15)
    assert (states[30], held[30], states[-1], held[-1]) == ("holding", 0, "empty", -1)


@pytest.mark.parametrize(
    ("engine", "fingers"), [(Engine.BULLET, None), (Engine.MUJOCO, None), (Engine.MUJOCO, {})]
)
def test_a_grasp_that_is_made_to_miss_takes_nothing_and_the_next_holds(engine, fingers):
    with lying(ROPE, engine, fingers=fingers, missed_grasps=1) as world:
        assert pinch(world)[-1] == "empty"
        move(world, (0, 0, 0.05), 20)
        assert world.held()[0] == -1 and world.truth()[1][:, 2].max() < 0.007
        world.open_gripper(0)
        move(world, (0, 0, 0.05), 60)
        assert pinch(world)[-1] == "holding"


def test_the_example_finishes_after_a_missed_grasp(audit, tmp_path):
    task, trace = tmp_path / "task.toml", tmp_path / "run.npz"
    task.write_text(find_task("friction_grasp").read_text() + "missed_grasps = 1\n")
    assert run(task, engine="mujoco", trace=trace).success
    assert audit(task, trace) == []
    first, second = (Trace.load(trace).held >= 0).argmax(axis=0)
    assert first > second + 50


def test_pybullet_says_that_it_has_no_such_fingers(caplog):
    with lying(ROPE, Engine.BULLET, fingers={}) as world:
        assert pinch(world)[0] == "holding"
    assert "--engine mujoco" in caplog.text


def test_fingers_are_refused_for_an_object_that_starts_held(edited_task):
    with pytest.raises(BadInput, match=r"physics\.fingers: .*holding = false"):
        load_task(edited_task({"[goal]": "[physics]\nfingers = {}\n[goal]"}))
