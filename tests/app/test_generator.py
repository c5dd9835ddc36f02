import json

import pytest

from tautband.app import load_task, plan
from tautband.app.evaluation.generator import FAMILIES, generate_scene


@pytest.mark.parametrize("seed", range(len(FAMILIES)))
def test_each_family_is_a_valid_task_with_a_way_to_lay_the_object(seed, tmp_path):
    scene = generate_scene(seed)
    assert scene == generate_scene(seed)
    assert scene.text != generate_scene(seed + len(FAMILIES)).text
    (tmp_path / "task.toml").write_text(scene.text)
    found = plan(load_task(tmp_path / "task.toml"))
    assert found.statistics.solved and found.request.goal.band is not None


def test_trials_report_by_family_and_keep_each_scene(tautband, audit, tmp_path):
    options = ("--seeds", "1:2", "--keep-traces", "--out", tmp_path, "--json")
    (group,) = json.loads(tautband("trials", "--generate", 1, *options).stdout)["groups"]
    assert (group["task"], group["successes"]) == ("rope_posts", 1)
    folder = tmp_path / "rope_posts"
    assert audit(folder / "task-1.toml", folder / "interleaved-1.npz") == []
