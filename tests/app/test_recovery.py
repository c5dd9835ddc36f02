import numpy as np
import pytest

from tautband import app
from tautband.app.task_source import EXAMPLES

HOOK = EXAMPLES / "hook.toml"
POST = (
    '{ name = "post", type = "cylinder", center = [0.0, 0.0, 0.15], radius = 0.015, height = 0.3 }'
)
WALL = '{{ type = "box", center = [{}, 0.0, 0.15], size = [0.5, 0.03, 0.5] }}'
BRIEF = {"[prediction]": "[planner]\nmax_samples = 2000\n[prediction]"}


def test_a_hooked_rope_is_backed_off_and_carried_clear(audit, tmp_path):
    assert app.run(HOOK, trace=tmp_path / "run.npz").success
    assert audit(HOOK, tmp_path / "run.npz") == []
    with np.load(tmp_path / "run.npz") as trace:
        forwards = -trace["grippers"][:, :, 0].mean(axis=1)
    assert (np.maximum.accumulate(forwards) - forwards).max() > 0.2


def test_without_recovery_it_stays_hooked(edited_task, audit, tmp_path):
    off = {"[goal]": "[run]\nrecovery = false\n[planner]\nmax_samples = 2000\n[goal]"}
    result = app.run(edited_task(off, of=HOOK), trace=tmp_path / "run.npz")
    assert (result.status, "Tried" in result.reason) == (1, False)
    assert audit(HOOK, tmp_path / "run.npz") == ["final error"]


@pytest.mark.parametrize(
    ("edits", "cause"),
    [
        ({POST: WALL.format(0)}, "no way there as wide as a gripper"),
        ({POST: f"{WALL.format(0.26)}, {WALL.format(-0.26)}"}, "no way there as wide as a gripper"),
        ({"[-0.08, 0.12,": "[-0.2, 0.12,", "[0.08, 0.12,": "[0.2, 0.12,"}, "the rope spans only"),
    ],
    ids=["sealed", "narrow gap", "short rope"],
)
def test_an_impossible_task_ends_with_its_cause_and_nothing_torn(
    edits, cause, edited_task, post_task, audit, tmp_path
):
    file = edited_task(edits | BRIEF, of=post_task)
    result = app.run(file, trace=tmp_path / "run.npz")
    assert result.status == 1
    assert cause in result.reason and "Tried" in result.reason
    assert audit(file, tmp_path / "run.npz") == ["final error"]


def test_a_cloth_that_hooks_on_a_low_post_is_carried_clear(edited_task, audit, tmp_path):
    tall = "[0.0, 0.0, 0.32], radius = 0.04, height = 0.7"
    low = {tall: "[0.0, 0.0, 0.185], radius = 0.03, height = 0.37"}
    file = edited_task(low, of=EXAMPLES / "single_pillar.toml")
    result = app.run(file, trace=tmp_path / "run.npz")
    assert result.success and "taut" in [plan["trigger"] for plan in result.as_json()["plans"]]
    assert audit(file, tmp_path / "run.npz") == []


def test_a_rope_is_woven_between_low_pegs(edited_task, tmp_path):
    peg = '{{ type = "cylinder", center = [{}, {}, 0.025], radius = 0.015, height = 0.05 }},'
    line = "[[0.25, -0.17, 0.01], [0.305, -0.07, 0.01], [0.195, 0.07, 0.01], [0.25, 0.17, 0.01]]"
    edits = {
        "obstacles = [": "obstacles = [" + peg.format(0.28, -0.07) + peg.format(0.22, 0.07),
        "[[0.25, -0.2, 0.02], [0.25, 0.2, 0.02]]": line,
        "[goal]": "[planner]\nmax_samples = 4000\n[goal]",
    }
    file = edited_task(edits, of=EXAMPLES.with_name("templates") / "rope.toml")
    assert app.run(file, trace=tmp_path / "run.npz").success
    with np.load(tmp_path / "run.npz") as trace:
        x, y, _ = trace["points"][-1].T
    assert np.interp(-0.07, y, x) > 0.28 and np.interp(0.07, y, x) < 0.22
