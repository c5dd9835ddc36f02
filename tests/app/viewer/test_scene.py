import numpy as np
import pytest
import viser

from tautband.app.recording import messages as m
from tautband.app.recording.reader import open_recording
from tautband.app.viewer.scene import COVERED, UNCOVERED, Layer, Scene


@pytest.fixture(scope="module")
def stage(recorded):
    server = viser.ViserServer(host="127.0.0.1", port=0, verbose=False)
    with open_recording(recorded) as recording:
        scene = Scene(server)
        scene.build(recording.setup.scenery)
        yield scene, recording, server.scene.get_handle_by_name
    server.stop()


def test_a_plan_is_drawn_from_its_tick_on_and_goes_on_rewinding(stage):
    scene, recording, drawn = stage
    planned = recording.ticks_with(m.Plan)[-1]
    layers = ("AT_DEADLOCK", "SEARCH", "FOUND", "SMOOTHED")

    scene.show(recording, planned)
    assert all(drawn(f"/{layer}/lines").visible for layer in layers)
    grippers = [drawn(f"/GRIPPERS/{side}").position for side in range(2)]
    starts = drawn("/SMOOTHED/lines").points.reshape(2, -1, 3)[:, 0]
    np.testing.assert_allclose(starts, grippers, atol=0.005)
    red, green, _ = drawn("/AT_DEADLOCK/lines").colors[-1, 0]
    assert red > 2 * int(green)
    red, green, _ = drawn("/BAND/lines").colors[0, 0]
    assert green > 2 * int(red)

    scene.show(recording, 0)
    assert not any(drawn(f"/{layer}/lines").visible for layer in layers)


def test_targets_change_colour_when_covered(stage):
    scene, recording, drawn = stage
    scene.show(recording, 0)
    assert set(map(tuple, drawn("/TARGETS/all").colors)) == {UNCOVERED}
    scene.show(recording, len(recording) - 1)
    assert COVERED in set(map(tuple, drawn("/TARGETS/all").colors))


def test_each_layer_has_a_switch(stage):
    scene, _, drawn = stage
    for on in (False, True):
        for layer in Layer:
            scene.switch(layer.name, on)
            assert drawn(f"/{layer.name}").visible is on
