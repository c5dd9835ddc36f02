"""Prints the figures of scanning in docs/evaluation.md.

measure_scans.py real FOLDER     The real frames; FOLDER is that of TAUTBAND_TEST_DATA
measure_scans.py scanned FIRST LAST     Runs among scanned obstacles, for these seeds
measure_scans.py box FIRST LAST     Runs in which a box is put in the way
"""

import json
import runpy
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.spatial import ConvexHull, KDTree
from scipy.spatial.transform import RigidTransform

from tautband.app import load_task
from tautband.app.runtime.options import Strategy
from tautband.app.runtime.sensing import SimulatedSensing
from tautband.app.runtime.session import Session
from tautband.app.tasks.scanning import Source, add_to_task, open_task, scan_files
from tautband.app.trace import TraceWriter
from tautband.behaviours import Team
from tautband.drivers.bullet import SimulatedWorld
from tautband.drivers.bullet.rigid_bodies import add_obstacle
from tautband.drivers.cameras.depth import read_depth, read_mask
from tautband.model import Box
from tautband.model.camera import Depth, Intrinsics
from tautband.model.task.fields import Bounds
from tautband.model.task.sensing import CameraPose, CameraSettings, Sensing, SimulatedCamera
from tautband.model.urdf.packages import Locator
from tautband.model.urdf.reader import read_urdf
from tautband.perception.obstacles.scan import Shot, pose_over_support, scan
from tautband.perception.obstacles.self_filter import LinkSpheres
from tautband.perception.obstacles.view import Pixel
from tautband.planning import TaskModel

TESTS = Path(__file__).parents[1]
CLUTTER = {
    "bottles": ("clutter_pcl/bottles_depth_mm.png", 1e-3, (525, 525, 319.5, 239.5)),
    "mug": ("clutter_pcl/mug_depth_mm.png", 1e-3, (964.359, 964.359, 319.807, 223.364)),
    "bin 0": ("clutter_bin/input-0.depth.png", 1e-4, (619.871, 619.871, 314.241, 238.906)),
    "bin 1": ("clutter_bin/input-1.depth.png", 1e-4, (616.850, 616.850, 310.509, 247.691)),
}
ROUND_THE_ARM = Bounds(min=(-1, -1.2, -0.3), max=(1, 1, 1.3))
SECOND_ARM = np.s_[:400, :200]  # In the LBR's frames, where it is nearer than 1.6 m.
XARM = "package://example-robot-data/robots/xarm_description/urdf/xarm7.urdf"
FAULTS = {"depth_noise": 0.001, "range_noise": 0.002, "holes": 0.03, "flying_pixels": 0.5}
LATENCY = 0.1  # s
SIDES = [CameraPose(position=(0.3 * side, 0.1, 0.8), look_at=(0, 0, 0.05)) for side in (1, -1)]


def outside(obstacles, points):
    """How far each point is outside the planes of the nearest piece's faces [m]."""
    gaps = np.full(len(points), np.inf)
    for corners in (np.array(piece) for obstacle in obstacles for piece in obstacle.pieces):
        near = ((corners.min(0) - 0.01 < points) & (points < corners.max(0) + 0.01)).all(axis=1)
        planes = ConvexHull(corners).equations
        heights = (points[near] @ planes[:, :3].T + planes[:, 3]).max(axis=1, initial=-np.inf)
        gaps[near] = np.minimum(gaps[near], heights)
    return gaps


def lifted(depth, lens, pose, chosen):
    rows, columns = np.nonzero(chosen & (depth > 0))
    rays = [(columns - lens.cx) / lens.fx, (rows - lens.cy) / lens.fy, np.ones(len(rows))]
    return pose.apply(np.column_stack(rays) * depth[rows, columns, None])


def clutter(folder, name):
    file, unit, lens = CLUTTER[name]
    image, lens, began = read_depth(folder / file, unit), Intrinsics(*lens), time.process_time()
    depth = Depth(image, lens, RigidTransform.identity())
    pose = pose_over_support(depth)
    obstacles = scan([Shot(depth, pose)]).obstacles
    seconds, random = time.process_time() - began, np.random.default_rng(0)
    points, eye = lifted(image, lens, pose, True), pose.translation
    things = random.choice(points[points[:, 2] > 0.01], 10_000)
    # Evenly through the volume that the rays cross.
    ranges = (points - eye) @ pose.rotation.apply([0, 0, 1])
    ends = random.choice(points, 20_000, p=ranges**3 / (ranges**3).sum())
    seen = eye + (ends - eye) * random.random((len(ends), 1)) ** (1 / 3)
    seen = seen[np.isinf(KDTree(points).query(seen, distance_upper_bound=0.04)[0])]
    return {
        "covered": (outside(obstacles, things) < 0.005).mean(),
        "free": (outside(obstacles, seen) > 0).mean(),
        "solids": len(obstacles),
        "pieces": sum(len(obstacle.pieces) for obstacle in obstacles),
        "seconds": seconds,
    }


def arm(folder, robot, frame):
    folder, name = folder / "robot_in_view", f"{robot}_{frame}"
    facts = json.loads((folder / f"{robot}.json").read_text())
    lens = Intrinsics(*(facts["camera"][key] for key in ("fx", "fy", "cx", "cy")))
    pose = RigidTransform.from_matrix(facts["base_from_optical"])
    image = read_depth(folder / f"{name}_depth_mm.png")
    mask = read_mask(folder / f"{name}_robot_mask.png") & (image > 0)
    urdf = TESTS / "data" / "lbr_med7.urdf" if robot == "lbr" else Locator(Path(), []).file(XARM)
    description = read_urdf(urdf, [])
    joints = [joint.name for joint in description.independent_joints]
    positions = dict(zip(joints, facts["joints_rad"][str(frame)], strict=True))
    own, began = LinkSpheres(description, np.eye(4)).at(positions), time.process_time()
    shot = Shot(Depth(image, lens, RigidTransform.identity()), pose)
    found = scan([shot], own, region=ROUND_THE_ARM)
    seconds, points = time.process_time() - began, lifted(image, lens, pose, mask)
    taken = found.views[0].pixels[mask] == Pixel.OBSTACLE
    figures = {
        "seconds": seconds,
        "taken": (taken & ROUND_THE_ARM.contains(points)).mean(),
        "inside": (outside(found.obstacles, points[::3]) <= 0).mean(),
        "pieces": sum(len(obstacle.pieces) for obstacle in found.obstacles),
    }
    if robot == "lbr":
        second = np.zeros_like(mask)
        second[SECOND_ARM] = image[SECOND_ARM] < 1.6
        points = lifted(image, lens, pose, second)[::3]
        figures["second"] = (outside(found.obstacles, points) < 0.005).mean()
    return figures


def camera_in(world, pose, seed):
    size = 424, 320
    lens = (size[0], size[0], (size[0] - 1) / 2, (size[1] - 1) / 2)
    settings = CameraSettings(pose=pose, resolution=size, intrinsics=lens)
    sensing = Sensing.model_construct(
        camera=settings, simulation=SimulatedCamera(**FAULTS, latency=LATENCY)
    )
    return world.camera(sensing, pose.camera_to_world(), seed)


def photograph(task_file, poses, folder, seed=0):
    """Save a depth picture of the task's start from each pose."""
    sources = []
    with SimulatedWorld(load_task(task_file), seed) as world:
        for place, pose in enumerate(poses):
            camera = camera_in(world, pose, 10 * seed + place)
            camera.advance(0)
            camera.advance(LATENCY)
            depth, path = camera.latest().depth, folder / f"depth_{place}.png"
            Image.fromarray((1000 * depth.image).round().astype(np.uint16)).save(path)
            sources.append(Source(path, depth.intrinsics, pose, None))
    return sources


def without_obstacles(task_file, folder):
    head, _, rest = task_file.read_text().partition("obstacles = [")
    (folder / "bare.toml").write_text(head + rest.partition("\n]\n")[2])
    return folder / "bare.toml"


def run(true_file, believed_file, seed, box=None, after=0.0):
    """Simulate one task, and give the tree the other. The audit judges by the simulated scene.

    A `box` is put down `after` [s] the robot has set off.
    """
    true, believed = load_task(true_file), load_task(believed_file)
    frames, model = TraceWriter(true.object.mesh(), true.goal.nodes), TaskModel(believed)
    with SimulatedWorld(true, seed) as world:
        camera = believed.sensing and SimulatedSensing(believed.sensing, model, world, seed)
        waiting, moved = [box] * bool(box), []

        def next_period():
            team.worker.wait()
            world.advance()
            if waiting and len(moved) * true.robot.period >= after:
                add_obstacle(world._bullet, waiting.pop())
            if camera:
                camera.advance()

        def add_frame(session):
            frames.add(*world.truth(), session.mode, (), world.held())
            moved.extend([True] * (session.mode != "hold"))

        with Team(model, world, camera.sensor if camera else world, seed=seed) as team:
            result = Session(team, Strategy.INTERLEAVED, seed).run(next_period, [add_frame])
            added = [each for each in team.board.world.scanned if each.name.startswith("new")]
    scene = {"obstacles": [], **tomllib.loads(Path(true_file).read_text())}
    scene["obstacles"] += [box.model_dump()] if box else []
    trace = {name: array for name, array in vars(frames.trace()).items() if array is not None}
    checks = runpy.run_path(str(TESTS / "tools" / "audit.py"))["checks"](scene, trace)
    return {
        "reason": result.reason,
        "failed": [check.name for check in checks if not check.holds],
        "plans": len(result.plans),
        "added": len(added),
    }


def among_scanned(folder, seed):
    true = TESTS / "rope_round_post.toml"
    file = open_task(str(without_obstacles(true, folder)), {}, True)
    found = scan_files(photograph(true, SIDES, folder, seed), 0.001, file.task, None, 0.03, True)
    add_to_task(file, found, True)
    return run(true, file.path, seed)


def with_a_box(seed, task=TESTS / "open_table.toml"):
    """The box lands in the way a little after the robot has set off."""
    x, y, height, at = np.random.default_rng(seed).uniform(
        (-0.06, 0.02, 0.14, 0.2), (0.06, 0.08, 0.2, 0.4)
    )
    box = Box(type="box", center=(x, y, height / 2), size=(0.07, 0.05, height))
    return run(task, task, seed, box, at)


if __name__ == "__main__":
    case, *arguments = sys.argv[1:]
    if case == "real":
        for name in CLUTTER:
            print(name, clutter(Path(arguments[0]), name), flush=True)
        for robot, frame in np.ndindex(2, 3):
            name = ("lbr", "xarm")[robot]
            print(name, frame, arm(Path(arguments[0]), name, frame), flush=True)
    else:
        for seed in range(int(arguments[0]), int(arguments[1]) + 1):
            with tempfile.TemporaryDirectory() as folder:
                row = among_scanned(Path(folder), seed) if case == "scanned" else with_a_box(seed)
            print(seed, row, flush=True)
