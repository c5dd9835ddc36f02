"""A task's start, with nothing simulated: as a picture, or on the viewer's page."""

from pathlib import Path

import numpy as np
from PIL import Image

from ...behaviours import Team
from ...model import Task
from ...model.io.files import atomic_path
from ...planning import TaskModel
from ..recording.messages import Observation
from ..recording.recorder import recording_to
from ..recording.verify import ReplayDriver
from ..runtime.options import Strategy
from ..runtime.session import Session
from ..trace import Trace
from ..video.renderer import Renderer
from ..viewer import Viewer
from .checks import start_tips

PANEL = (800, 600)  # pixels
OVERSAMPLING = 2
FROM_ABOVE = (-np.pi / 2, np.pi / 2)  # Azimuth and elevation: x to the right, y up.


def save_picture(task: Task, path: Path) -> None:
    """Write a PNG: the scene as a video shows it, and beside that from above."""
    mesh, (width, height) = task.object.mesh(), PANEL
    start = Trace(
        time=np.zeros(1),
        points=mesh.initial[None].astype(np.float32),
        grippers=np.column_stack([start_tips(task), np.tile([0, 0, 0, 1], (2, 1))])[None],
        mode=np.array(["hold"]),
        rest=mesh.rest,
        triangles=mesh.triangles,
        joints=np.array([task.robot.start]) if task.robot.type == "urdf" else None,
    )
    picture = Image.new("RGB", (2 * width, height))
    for place, angles in enumerate((None, FROM_ABOVE)):
        renderer = Renderer(task, start, (OVERSAMPLING * width, OVERSAMPLING * height), angles)
        picture.paste(renderer.with_axes(renderer.draw(0)).reduce(OVERSAMPLING), (place * width, 0))
    with atomic_path(path) as draft:
        picture.save(draft, "PNG")


def show(task: Task, viewer: Viewer) -> None:
    """Put the tree's first tick on the page, with robot and object where the task puts them."""
    model = TaskModel(task)
    start = Observation(0.0, 0.0, model.kinematics.start, 0.0, model.object.mesh.initial, False)
    still = ReplayDriver(start)
    with recording_to(None, viewer=viewer) as recorder, Team(model, still, still) as team:
        session = Session(team, Strategy.INTERLEAVED, 0)
        recorder.finish(session.run(lambda: None, [recorder], until=lambda _: "it is a preview"))
