"""Generated robots, read by tautband, Pinocchio (through ROS's urdfdom) and PyBullet."""

import re
from contextlib import closing, suppress

import numpy as np
import pinocchio
import pytest
import trimesh
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

from tautband.drivers.bullet.client import STDOUT, Client, silenced
from tautband.drivers.bullet.kinematic_robot import KinematicRobot
from tautband.model import BadInput
from tautband.model.geometry.spheres import enclosing_spheres
from tautband.model.io.obstacle_files import read_obstacle
from tautband.model.task.arms import Arms
from tautband.model.task.obstacles import Urdf
from tautband.model.urdf.reader import read_srdf, read_urdf

SEEDS = range(25)
INERTIAL = '<inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>'  # noqa: E501
DIRECTIONS = Rotation.random(12, rng=0).apply([0, 0, 1])


def spaced(values):
    return " ".join(str(float(value)) for value in values)


def generated(seed, shapes=("box", "cylinder", "sphere", "mesh"), quaternions=False):
    """A random tree. Links 1 and 2 hang from the root by joints that move, so they can be tips."""
    random = np.random.default_rng(seed)

    def origin():
        right_angles = random.random() < 0.4  # As people write them, and where Euler angles lock.
        rpy = random.integers(-2, 3, 3) * np.pi / 2 if right_angles else random.uniform(-4, 4, 3)
        turn = Rotation.from_euler("xyz", rpy).as_quat() * random.uniform(-2, 2)
        written = f'quat_xyzw="{spaced(turn)}"' if quaternions else f'rpy="{spaced(rpy)}"'
        return f'<origin xyz="{spaced(random.uniform(-0.3, 0.3, 3))}" {written}/>'

    def collision():
        a, b, _ = size = random.uniform(0.02, 0.2, 3)
        shape = {
            "box": f'<box size="{spaced(size)}"/>',
            "cylinder": f'<cylinder radius="{a}" length="{b}"/>',
            "capsule": f'<capsule radius="{a}" length="{b}"/>',
            "sphere": f'<sphere radius="{a}"/>',
            "mesh": f'<mesh filename="part.stl" scale="{spaced(size)}"/>',
        }[random.choice(shapes)]
        return f"<collision>{origin()}<geometry>{shape}</geometry></collision>"

    parts = []
    for n in range(random.integers(3, 9)):
        collisions = "".join(collision() for _ in range(random.integers(0, 3)))
        parts.append(f'<link name="l{n}">{INERTIAL}{collisions}</link>')
        if n:
            kind = random.choice(["revolute", "prismatic", "continuous", "fixed"][: 3 + (n > 2)])
            axis = random.normal(size=3) if random.random() < 0.7 else -np.eye(3)[n % 3]
            parts.append(
                f'<joint name="j{n}" type="{kind}">{origin()}'
                f'<parent link="l{random.integers(n) if n > 2 else 0}"/><child link="l{n}"/>'
                f'<axis xyz="{spaced(axis / np.linalg.norm(axis))}"/>'
                f'<limit lower="{-random.uniform(1, 2)}" upper="{random.uniform(1, 2)}" '
                f'velocity="{random.uniform(1, 2)}" effort="1"/></joint>'
            )
    return '<robot name="r">\n' + "\n".join(random.permutation(parts)) + "\n</robot>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("robots")
    trimesh.convex.convex_hull(np.random.default_rng(0).random((12, 3))).export(folder / "part.stl")
    return folder


def saved(folder, content):
    file = folder / "r.urdf"
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return file


def posed(robot, seed):
    """Random joint positions by name, and the links' frames that they give."""
    random, frames = np.random.default_rng(seed), {robot.links[0].name: np.eye(4)}
    positions = {joint.name: random.uniform(-1, 1) for joint in robot.independent_joints}
    for joint in robot.joints:
        frames[joint.child] = frames[joint.parent] @ joint.pose(positions.get(joint.name, 0))
    return positions, frames


def reach(link, frame):
    """How far a link's solids extend along each of `DIRECTIONS`."""
    corners = ((s.corners @ frame[:3, :3].T + frame[:3, 3], s.radius) for s in link.solids)
    return np.max([(each @ DIRECTIONS.T).max(axis=0) + radius for each, radius in corners], axis=0)


def reach_in_pybullet(bullet, body, index):
    """The same, from the distance to a point so far off that it stands for a plane."""
    far, probe = 300, bullet.createCollisionShape(bullet.GEOM_SPHERE, radius=1)
    found = []
    for direction in DIRECTIONS:
        near = bullet.getClosestPoints(
            body,
            -1,
            2 * far,
            linkIndexA=index,
            collisionShapeB=probe,
            collisionShapePositionB=far * direction,
        )
        found.append(max(np.dot(point[5], direction) for point in near))
    return found


def flattened(robot):
    parts = [np.r_[j.origin.ravel(), j.axis, j.lower, j.upper, j.max_speed] for j in robot.joints]
    parts += [reach(link, np.eye(4)) for link in robot.links if link.solids]
    return np.concatenate(parts)


@pytest.mark.parametrize("seed", SEEDS)
def test_frames_limits_and_shapes_agree_with_pinocchio(folder, seed):
    file = saved(folder, generated(seed).replace("part.stl", str(folder / "part.stl")))
    robot, model = read_urdf(file), pinocchio.buildModelFromUrdf(str(file))
    positions, frames = posed(robot, seed)
    q, data = np.zeros(model.nq), model.createData()
    for joint in robot.independent_joints:
        theirs, angle = model.joints[model.getJointId(joint.name)], positions[joint.name]
        at = theirs.idx_q
        assert joint.max_speed == model.velocityLimit[theirs.idx_v]
        if joint.type == "continuous":
            q[at : at + 2] = np.cos(angle), np.sin(angle)
        else:
            q[at] = angle
            assert joint.lower == model.lowerPositionLimit[at]
            assert joint.upper == model.upperPositionLimit[at]
    pinocchio.framesForwardKinematics(model, data, q)
    shapes = pinocchio.buildGeomFromUrdf(model, str(file), pinocchio.GeometryType.COLLISION)
    placed = shapes.createData()
    pinocchio.updateGeometryPlacements(model, data, shapes, placed)
    assert shapes.ngeoms == sum(len(link.collisions) for link in robot.links)
    for link in robot.links:
        frame = frames[link.name]
        assert frame == pytest.approx(data.oMf[model.getFrameId(link.name)].homogeneous, abs=1e-9)
        for n, shape in enumerate(link.collisions):
            theirs = placed.oMg[shapes.getGeometryId(f"{link.name}_{n}")].homogeneous
            assert frame @ shape.origin == pytest.approx(theirs, abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_solids_agree_with_pybullet_reading_the_file_and_with_the_simulator(folder, seed):
    file = saved(folder, generated(seed, ("box", "cylinder", "sphere", "capsule", "mesh")))
    robot = read_urdf(file)
    positions, frames = posed(robot, seed)
    arms = Arms(
        type="urdf",
        urdf=str(file),
        tips=("l1", "l2"),
        start=(positions["j1"], positions["j2"]),
        parked={name: at for name, at in positions.items() if name not in ("j1", "j2")},
        max_speed=1.0,
        period=0.01,
    )
    with closing(Client()) as bullet:
        with silenced(STDOUT):
            body = bullet.loadURDF(str(file), useFixedBase=True)
        indices = {"l0": -1}
        for index in range(bullet.getNumJoints(body)):
            info = bullet.getJointInfo(body, index)
            indices[info[12].decode()] = index
            if info[1].decode() in positions:
                bullet.resetJointState(body, index, positions[info[1].decode()])
        puppet = KinematicRobot(bullet, arms, "collision")
        for link in (link for link in robot.links if link.solids):
            ours = reach(link, frames[link.name])
            # Both read a cylinder as facets, and PyBullet rounds a box's corners.
            for theirs in ((body, indices[link.name]), (puppet.body, puppet.links[link.name])):
                assert ours == pytest.approx(reach_in_pybullet(bullet, *theirs), abs=0.004)


@pytest.mark.parametrize("seed", range(5))
def test_a_capsule_is_inside_its_spheres(folder, seed):
    robot = read_urdf(saved(folder, generated(seed, ("capsule",))))
    for solid in (solid for link in robot.links for solid in link.solids):
        skin = (np.linspace(*solid.corners, 50)[:, None] + solid.radius * DIRECTIONS).reshape(-1, 3)
        spheres = enclosing_spheres(solid)
        gaps = np.linalg.norm(skin[:, None] - spheres[:, :3], axis=2) - spheres[:, 3]
        assert gaps.min(axis=1).max() <= 1e-9
        assert spheres[:, 3].max() < solid.radius + 0.015


@pytest.mark.parametrize("seed", range(2))
def test_an_obstacle_holds_all_its_shapes_however_they_overlap(folder, seed):
    file = saved(folder, generated(seed, ("box", "capsule", "mesh")))
    robot = read_urdf(file)
    positions, frames = posed(robot, seed)
    obstacle, _ = read_obstacle(Urdf(type="urdf", file=str(file), joints=positions))
    pieces = [Delaunay(piece) for piece in obstacle.convex_corners()]
    for link in robot.links:
        for corners, _ in link.solids:
            inner = np.random.default_rng(seed).dirichlet(np.ones(len(corners)), 50) @ corners
            points = trimesh.transform_points(inner, frames[link.name])
            assert np.any([piece.find_simplex(points) >= 0 for piece in pieces], axis=0).all()


def longer_axes(text):
    def scaled(axis):
        return f'<axis xyz="{spaced(7 * np.array(axis[1].split(), float))}"'

    return re.sub('<axis xyz="(.*?)"', scaled, text)


SAME_ROBOT = {
    "longer axes": longer_axes,
    "default namespace": lambda t: t.replace("<robot", '<robot xmlns="https://example.org"'),
    "prefix": lambda t: re.sub("<(/?)", r"<\1u:", t).replace(":robot ", ':robot xmlns:u="u" '),
    "undeclared vendor": lambda t: t.replace("</link>", '<v:link v:a="1"/></link>'),
    "late declaration": lambda t: '\n<!-- a -- b -->\n<?xml version="1.0"?>' + t + "\n\0",
    "ampersand": lambda t: t.replace('name="r"', 'name="R&D"'),
    "commas": lambda t: re.sub(r"(?<=\d) (?=[-\d])", ", ", t),
    "pasted": lambda t: re.sub(r"(?<=\d) -", "\u00a0\u2212", t),
    "utf-16": lambda t: ('<?xml version="1.0" encoding="utf-8"?>' + t).encode("utf-16"),
    "windows": lambda t: ("<!-- é -->" + t).replace("\n", "\r\n").encode("cp1252"),
    "backslash": lambda t: t.replace("part.stl", ".\\part.stl"),
    "no package": lambda t: t.replace("part.stl", "package://part.stl"),
    "xacro": lambda t: t.replace("\n", '<xacro:property name="p" value="part"/>', 1).replace(
        "part.stl", "${p}.stl"
    ),
    "substitution": lambda t: t.replace("part.stl", "$(optenv TAUTBAND_UNSET part).stl"),
}


@pytest.mark.parametrize("way", [*SAME_ROBOT, "quaternions"])
def test_another_way_to_write_a_robot_gives_the_same_robot(folder, way, caplog):
    for seed in range(4):
        text = generated(seed)
        other = SAME_ROBOT[way](text) if way in SAME_ROBOT else generated(seed, quaternions=True)
        expected = flattened(read_urdf(saved(folder, text)))
        assert flattened(read_urdf(saved(folder, other))) == pytest.approx(expected, abs=1e-9)
    assert not caplog.text


HOSTILE = [
    *["", " ", "0", "0 0 0", "0 0 0 0", "nan", "inf", "-inf", "1e999", "1e-320 0 0", "1e6 1e6 1e6"],
    *[
        "1e6",
        "-1e16",
        "1,5",
        "l0",
        "l1",
        "j1",
        "fixed",
        "floating",
        "/",
        "..",
        "~nobody/x",
        "x" * 300,
    ],
    *["package://", "package://.", "package://a.b/c", "package://" + "x" * 300, "file://", "%00"],
    *["$(arg a)", "$(find)", "$(eval 1/0)", "$(", "${", "${1/0}", "${a}", "&#0;", "&a;", "<", "٣"],
]
TAGS = [
    *["robot", "link", "joint", "collision", "visual", "geometry", "origin", "mesh", "plane", "a:"],
    *["mimic", "limit", "material", "xacro:if", "xacro:include", "xacro:macro", "xacro:arg", ":"],
]
ATTRIBUTES = ["xyz", "quat_xyzw", "normal", "joint", "name", "value", "filename", "xmlns", "a:b"]
EDITS = st.one_of(
    st.tuples(st.just(r'(?<==")[^"]*'), st.sampled_from(HOSTILE)),
    st.tuples(st.just(r"(?<=<)\w+(?=[^>]*/>)"), st.sampled_from(TAGS)),
    st.tuples(st.just(r"\w+(?==)"), st.sampled_from(ATTRIBUTES)),
    st.tuples(st.just(r"<[^<>]*/>|<(\w+)>.*?</\1>"), st.just("")),
    st.tuples(st.just(r"(?s)."), st.text(max_size=2)),
)


@settings(
    max_examples=300, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(
    seed=st.integers(0, 50),
    edits=st.lists(st.tuples(EDITS, st.integers(0, 10**4)), min_size=1, max_size=3),
)
def test_a_damaged_file_is_read_soundly_or_refused(folder, seed, edits):
    text = generated(seed, ("box", "capsule", "sphere", "mesh"), quaternions=seed % 2)
    for (pattern, new), where in edits:
        places = list(re.finditer(pattern, text))
        start, end = places[where % len(places)].span()
        text = text[:start] + new + text[end:]
    file = saved(folder, text)
    with suppress(BadInput):
        read_srdf(file)
    with suppress(BadInput):
        robot = read_urdf(file)
        for joint in robot.joints:
            assert np.isfinite(joint.origin).all()
            assert np.linalg.norm(joint.axis) == pytest.approx(1)
            assert joint.lower <= joint.upper
        assert all(np.isfinite(s.corners).all() for link in robot.links for s in link.solids)
        assert len(read_urdf(saved(folder, robot.xml)).links) == len(robot.links)
