from functools import partial

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import RigidTransform, Rotation

from tautband.drivers.bullet.camera import render
from tautband.drivers.bullet.client import Client
from tautband.drivers.simulated.camera import RenderedCamera
from tautband.model import BadInput, TautbandError
from tautband.model.task.sensing import CameraSettings, Sensing, SimulatedCamera
from tautband.perception import Calibration, GripperObservation, TagDetector, calibrate, tag_pattern

SIZE = 0.08
CAMERA = CameraSettings(pose={"position": (0.6, -0.3, 0.9), "look_at": (0, 0, 0.2)})
MOUNT = RigidTransform.from_components((0.04, -0.1, 0.12), Rotation.from_rotvec((2.0, 0.5, -1.0)))


def photograph(folder, seed, travel=0.2, turn=(0.5, 0.5, 1.0)):
    """Fifteen rendered sightings of a card on a gripper, and the lens."""
    random, bullet, truth = np.random.default_rng(seed), Client(), CAMERA.pose.camera_to_world()
    corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]) * SIZE * 10 / 8 / 2
    shape = bullet.createVisualShape(
        bullet.GEOM_MESH,
        vertices=corners.tolist(),
        indices=[0, 1, 2, 0, 2, 3],
        uvs=[(0, 0), (1, 0), (1, 1), (0, 1)],
        normals=[(0, 0, 1)] * 4,
    )
    card = bullet.createMultiBody(baseVisualShapeIndex=shape)
    Image.fromarray(tag_pattern("tag36h11", 0).cells).convert("RGB").save(folder / "tag.png")
    bullet.changeVisualShape(card, -1, textureUniqueId=bullet.loadTexture(str(folder / "tag.png")))
    sensing = Sensing.model_construct(camera=CAMERA, simulation=SimulatedCamera(pixel_noise=4.0))
    camera = RenderedCamera(partial(render, bullet), sensing, truth, seed)
    facing, sightings = truth.rotation * Rotation.from_rotvec((np.pi, 0, 0)), []
    for time in range(15):
        position = CAMERA.pose.look_at + travel * random.uniform(-1, 1, 3)
        rotation = facing * Rotation.from_rotvec(turn * random.uniform(-1, 1, 3))
        bullet.resetBasePositionAndOrientation(card, position, rotation.as_quat())
        camera.advance(time, rotation.apply(1.2 * corners) + position)
        gripper = RigidTransform.from_components(position, rotation) * MOUNT.inv()
        pose = np.concatenate([gripper.translation, gripper.rotation.as_quat()])
        sightings += [
            GripperObservation(pose, t) for t in TagDetector().detect(camera.latest().image)
        ]
    bullet.close()
    return sightings, camera.latest().intrinsics


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    return photograph(tmp_path_factory.mktemp("card"), seed=0)


@pytest.mark.parametrize("seed", range(5))
def test_a_rendered_camera_is_found_within_5_mm_and_half_a_degree(tmp_path, seed):
    found = calibrate(*photograph(tmp_path, seed), SIZE)
    miss = found.camera.camera_to_world().inv() * CAMERA.pose.camera_to_world()
    shift, angle = np.linalg.norm(miss.translation), np.degrees(miss.rotation.magnitude())
    print(f"{1000 * shift:.2f} mm, {angle:.3f}°, residual {found.residual:.2f} px")
    assert shift < 0.005
    assert angle < 0.5
    assert shift < 4 * found.position_spread


@pytest.mark.parametrize(
    ("motion", "remedy"),
    [
        ({"travel": 0.0, "turn": (0.1, 0.1, 0.1)}, "too alike: move the"),
        ({"turn": (0, 0, 1.0)}, "too alike: turn the"),
        ({"travel": 0.005}, "fix the camera only to"),
    ],
)
def test_poses_too_alike_are_refused(tmp_path, motion, remedy):
    with pytest.raises(TautbandError, match=remedy):
        calibrate(*photograph(tmp_path, 0, **motion), SIZE)


def test_too_few_sightings_are_refused(good):
    with pytest.raises(TautbandError, match="at least 6 poses"):
        calibrate(good[0][:5], good[1], SIZE)


def test_a_sighting_taken_on_the_move_is_named(good):
    sightings = list(good[0])
    moved = sightings[6].gripper + np.array([0, 0.02, 0, 0, 0, 0, 0])
    sightings[6] = sightings[6]._replace(gripper=moved)
    with pytest.raises(TautbandError, match="number 7 is"):
        calibrate(sightings, good[1], SIZE)


def test_a_size_that_includes_the_border_is_corrected(good):
    with pytest.raises(TautbandError, match=r"makes it 0\.080 m"):
        calibrate(*good, 0.1)


def test_the_file_comes_back_and_another_format_does_not(good, tmp_path):
    found, path = calibrate(*good, SIZE), tmp_path / "camera.json"
    with pytest.raises(BadInput, match=r"camera\.json.*No such file"):
        Calibration.load(path)
    found.save(path)
    assert Calibration.load(path) == found
    path.write_text(path.read_text().replace('"format": 1', '"format": 2'))
    with pytest.raises(BadInput, match=r"format: .* 1"):
        Calibration.load(path)
