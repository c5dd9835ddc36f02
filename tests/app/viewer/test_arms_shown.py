"""The arms, the camera's image and the estimate, in a recording and in the scene."""

from io import BytesIO

import numpy as np
import viser
from PIL import Image
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from tautband.app.recording import messages as m
from tautband.app.recording.reader import open_recording
from tautband.app.recording.verify import verify
from tautband.app.viewer.scene import Scene


def test_a_run_by_camera_verifies(placemat_run):
    with open_recording(placemat_run.record) as recording:
        assert verify(recording)


def test_the_recorded_estimate_and_tags_are_where_the_mat_truly_was(placemat_run):
    with open_recording(placemat_run.record) as recording, np.load(placemat_run.trace) as trace:
        truth, nodes = trace["points"], recording.setup.scenery.estimated
        estimate = np.array([recording.at(m.Observation, t).points for t in range(len(truth))])
        frames = {tick: recording.at(m.Camera, tick) for tick in recording.ticks_with(m.Camera)}
    assert 0.001 < np.sqrt(3 * np.mean((estimate - truth)[:, nodes] ** 2)) < 0.01
    assert len(frames) > 30
    for tick, frame in frames.items():
        assert cdist(frame.sightings, truth[tick, nodes]).min(axis=1).max() < 0.015
    red, green, _ = np.array(Image.open(BytesIO(frames[0].jpeg)), int).T
    assert (green - red > 80).sum() > 100 * len(frames[0].tags) > 0


def test_the_drawn_arms_end_at_the_true_tips(placemat_run):
    server = viser.ViserServer(host="127.0.0.1", port=0, verbose=False)
    with open_recording(placemat_run.record) as recording, np.load(placemat_run.trace) as trace:
        scene, scenery, drawn = (
            Scene(server),
            recording.setup.scenery,
            server.scene.get_handle_by_name,
        )
        scene.build(scenery)
        for tick in (0, len(recording) - 1):
            scene.show(recording, tick)
            links = [drawn(f"/ARMS/{place}") for place in range(len(scenery.links))]
            corners = [
                Rotation.from_quat(link.wxyz, scalar_first=True).apply(link.vertices)
                + link.position
                for link in links
            ]
            assert (
                cdist(trace["grippers"][tick, :, :3], np.vstack(corners)).min(axis=1).max() < 0.015
            )
            misses = drawn("/ESTIMATE/nodes").points - trace["points"][tick, scenery.estimated]
            assert np.abs(misses).max() < 0.05
    server.stop()
