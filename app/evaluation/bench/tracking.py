"""Tracking without markers, beside pycpd's coherent point drift on the same cloud."""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import mean
from time import process_time
from typing import Any

import numpy as np

from ....model.errors import BadInput, needs_extra
from ....perception.markerless import Tracker
from ....perception.markerless.segmentation import colour_mask
from ....perception.markerless.template import Template
from ....perception.markerless.view import View
from . import synthetic_frames as synthetic
from .memory import memory_mb
from .synthetic_frames import COLOUR, LENS, RADIUS, RATE, Pictures

_FRAMES = 30
_LAPS = 10  # To and fro through the frames, to see whether memory grows.
_CLOTH, _CLOTH_NODES = (0.5, 0.4), (20, 20)


def tracking_figures() -> Iterator[tuple[str, float | str]]:
    """Measure CPU times, as means over the frames after the first, in which the object is found."""
    truth, expose = synthetic.swung_rope(0, _FRAMES), synthetic.camera(0)
    frames = [expose(synthetic.rope_depth(nodes)) for nodes in truth]
    tracker = Tracker((1.0,), (truth.shape[1],), LENS, colour=COLOUR)

    def track_rope(time: float, index: int) -> None:
        _tracked(tracker, time, frames[index], truth[index, [0, -1]])

    first, *later = (_seconds(track_rope, index / RATE, index) for index in range(_FRAMES))
    times = {"rope_frame": mean(later)}
    yield "rope_finding_ms", 1000 * first
    before, lap = memory_mb(peak=False), [*range(_FRAMES - 1, 0, -1), *range(_FRAMES - 1)]
    for count, index in enumerate(_LAPS * lap):
        track_rope((_FRAMES + count) / RATE, index)
    yield "growth_mb_per_1000_frames", (memory_mb(peak=False) - before) * 1000 / (_LAPS * len(lap))

    first, *later = _cloth_seconds()
    times["cloth_frame"] = mean(later)
    yield "cloth_finding_ms", 1000 * first

    template = Template((1.0,), RADIUS)
    fine = synthetic.swung_rope(0, _FRAMES, template.counts[0])
    views = [View(frame.depth, colour_mask(frame.colour, COLOUR), LENS) for frame in frames[1:]]
    clouds, ends = [view.cloud(template.voxel) for view in views], np.array([0, -1])
    times["registration"] = mean(
        _seconds(template.fit, view, cloud, last, ends, now[ends])
        for view, cloud, last, now in zip(views, clouds, fine[:-1], fine[1:], strict=True)
    )
    for name, seconds in times.items():
        yield f"{name}_ms", 1000 * seconds
    try:
        with needs_extra("test", "The baseline"):
            from pycpd import DeformableRegistration
    except BadInput as absent:
        yield "registration_over_pycpd", str(absent)
        return
    # Its tolerance is on a variance. This is 1 mm², where the default would be (3 cm)².
    baseline = partial(DeformableRegistration, tolerance=1e-6)
    pycpd = mean(
        _seconds(baseline(X=cloud[:, :3].copy(), Y=last).register)
        for cloud, last in zip(clouds, fine[:-1], strict=True)
    )
    yield "pycpd_ms", 1000 * pycpd
    for name, seconds in times.items():
        yield f"{name}_over_pycpd", seconds / pycpd


def _cloth_seconds() -> Iterator[float]:
    tracker, expose = Tracker(_CLOTH, _CLOTH_NODES, LENS, colour=COLOUR), synthetic.camera(0)
    for time in np.arange(_FRAMES) / RATE:
        surface = synthetic.waving_cloth(time, _CLOTH, (400, 330)).reshape(-1, 3)
        yield _seconds(_tracked, tracker, time, expose(synthetic.points_depth(surface)))


def _tracked(tracker: Tracker, time: float, frame: Pictures, grippers: Any = None) -> None:
    if trouble := tracker.track(time, *frame, grippers=grippers).trouble:
        raise RuntimeError(trouble)


def _seconds(work: Callable[..., object], *arguments: Any) -> float:
    began = process_time()
    work(*arguments)
    return process_time() - began
