from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

from tautband.app.task_source import load_task
from tautband.app.trace import TraceWriter
from tautband.app.video import render_gif
from tautband.app.video.renderer import Renderer


def film(task, shifts, path):
    """The frames of a run in which everything held is shifted rigidly."""
    mesh = task.object.mesh()
    writer = TraceWriter(mesh)
    for tick, shift in enumerate(shifts):
        grippers = np.hstack([np.add(task.robot.positions, shift), [[0, 0, 0, 1]] * 2])
        writer.add(0.08 * tick, mesh.rest + shift, grippers, "path")
    render_gif(task, writer.trace(), path)
    with Image.open(path) as gif:
        return [np.array(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(gif)]


def orange_columns(frame):
    """Only the object is strongly orange, and only where nothing hides it."""
    return np.nonzero(frame[..., 0] - frame[..., 2] > 120)[1]


@pytest.mark.parametrize(
    ("name", "shift"), [("single_pillar", (0.08, 0, 0)), ("rope_maze", (0.8, 0, 0))]
)
def test_the_object_is_in_plain_sight_and_moves_even_under_a_roof(tmp_path, name, shift):
    frames = film(load_task(name), np.linspace((0, 0, 0), shift, 4), tmp_path / "run.gif")
    columns = [orange_columns(frame) for frame in frames]
    assert len(frames) >= 4
    assert min(map(len, columns)) > 200
    assert columns[-1].mean() > columns[0].mean() + 20


def test_one_frame_and_no_obstacles_still_make_a_picture(tiny_task_file, tmp_path):
    task = load_task(tiny_task_file).model_copy(update={"obstacles": ()})
    (frame,) = film(task, [(0, 0, 0)], tmp_path / "run.gif")
    assert len(orange_columns(frame)) > 200


def test_a_hand_is_drawn_at_its_size_wherever_its_joints_put_it():
    task = load_task(Path(__file__).parents[1] / "data/cases/axis-not-unit/task.toml")
    mesh, away = task.object.mesh(), [[9, 0, 0, 0, 0, 0, 1]] * 2
    writer = TraceWriter(mesh)
    for slid in (0, 0.1, 0.2):
        joints = task.robot.start + slid * np.eye(12)[0]
        writer.add(slid, mesh.rest, np.array(away, float), "path", joints)
    renderer = Renderer(task, writer.trace(), (900, 600), (-np.pi / 2, np.pi / 2))
    hands = []
    for frame in range(3):
        picture = np.array(renderer.draw(frame), int)[300:]  # From above, the left hand is below.
        hands.append(np.nonzero(picture[..., 2] - picture[..., 1] > 25)[1])
    first, second = np.diff([(hand.min() + hand.max()) / 2 for hand in hands])
    assert second == pytest.approx(first, abs=1.5)
    assert np.ptp(hands[1]) / first == pytest.approx(0.024 / 0.1, rel=0.1)
