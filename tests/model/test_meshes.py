"""Mesh and URDF obstacles, against libigl's distances to the triangles themselves."""

import struct
from pathlib import Path

import igl
import numpy as np
import pybullet
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from trimesh import Trimesh, creation

from tautband.model import BadInput, Task
from tautband.model.io.mesh_file import read_mesh
from tautband.model.io.mesh_formats import stl
from tautband.model.io.obstacle_files import read_obstacle
from tautband.model.io.task_file import read_task
from tautband.model.task.obstacles import Mesh, Urdf
from tautband.planning import Band
from tautband.planning.scene import build_scene

ARCADE = Path(__file__).parents[2] / "app" / "examples" / "arcade.obj"


def arcade():
    return trimesh.load_mesh(ARCADE).apply_scale(0.001)


def only(mesh, chosen):
    return Trimesh(mesh.vertices, mesh.faces[chosen], process=False)


def with_pinholes():
    mesh = arcade().subdivide_to_size(0.015)
    return only(mesh, np.arange(len(mesh.faces)) % 97 > 0)


def stacked_boxes():
    places = [(0, 0, 0), (0.1, 0, 0), (0.1, 0.1, 0.1), (0.13, 0.15, 0.12)]
    return trimesh.util.concatenate([creation.box([0.1] * 3).apply_translation(p) for p in places])


# Each mesh, and whether it has an inside.
SHAPES = {
    "arcade": (arcade, True),
    "pinholes": (with_pinholes, True),
    "foil": (lambda: arcade().apply_scale([0.02, 1, 1]), True),
    "one face": (lambda: only(arcade(), arcade().face_normals[:, 0] > 0.9), False),
    "open bin": (lambda: only(m := creation.box([0.2] * 3), m.face_normals[:, 2] < 0.9), False),
    "pipe": (lambda: creation.annulus(0.05, 0.06, 0.3, sections=48), True),
    "ring": (lambda: creation.torus(0.06, 0.015, 16, 8), True),
    "ball": (lambda: creation.icosphere(4, 0.05), True),
    "touching boxes": (stacked_boxes, True),
}


def obstacle_from(mesh, file, **keys):
    mesh.export(file)
    return read_obstacle(Mesh(type="mesh", file=str(file), **keys))[0]


def true_distances(points, vertices, faces, solid):
    distances = np.sqrt(igl.point_mesh_squared_distance(points, vertices, faces)[0])
    inside = solid & (abs(igl.winding_number(vertices, faces, points)) > 0.5)
    return np.where(inside, -distances, distances)


@pytest.fixture(scope="module", params=SHAPES)
def placed(request, tmp_path_factory):
    """A scene of one turned mesh, and a function that gives true distances to it."""
    make, solid = SHAPES[request.param]
    mesh, rpy, center = make(), (0.3, -0.5, 2.0), (1.0, -2.0, 0.5)
    file = tmp_path_factory.mktemp("mesh") / "part.stl"
    scene = build_scene([obstacle_from(mesh, file, rpy=rpy, center=center)])
    vertices = Rotation.from_euler("xyz", rpy).apply(np.array(mesh.vertices)) + center
    faces = np.array(mesh.faces)
    return scene, vertices[faces], lambda points: true_distances(points, vertices, faces, solid)


def near(corners, random, count, spread):
    weights = random.dirichlet([1, 1, 1], count)[..., None]
    on_surface = (weights * random.choice(corners, count)).sum(axis=1)
    return on_surface + spread * random.normal(size=(count, 3))


def test_the_pieces_enclose_the_mesh_and_stand_off_it_by_under_two_millimetres(placed):
    scene, corners, truth = placed
    random = np.random.default_rng(0)
    points = np.vstack([near(corners, random, 600, spread) for spread in (0, 0.003, 0.05)])
    ours, theirs = scene.distance(points), truth(points)
    outside = theirs > 0
    assert (ours[outside] <= theirs[outside] + 1e-6).all()
    assert (ours[outside] > theirs[outside] - 0.002).all()
    assert (ours[~outside] < 0.001).all()  # Buried corners of pieces leave slits.


def test_a_point_just_inside_is_pushed_out_nearby(placed):
    scene, corners, truth = placed
    points = near(corners, np.random.default_rng(1), 300, 0.001)
    freed = [scene.push_out(point, 0.0005) for point in points]
    pairs = np.array([(a, b) for a, b in zip(points, freed, strict=True) if b is not None])
    assert len(pairs) > 0.95 * len(points)
    assert truth(np.ascontiguousarray(pairs[:, 1])).min() > 0.00049
    assert np.median(np.linalg.norm(pairs[:, 0] - pairs[:, 1], axis=1)) < 0.002


def test_the_band_never_crosses_a_triangle(placed):
    scene, corners, _ = placed
    random, contacts = np.random.default_rng(2), 0
    a, b, c = corners.transpose(1, 0, 2)
    for start in near(corners, random, 8, 0.1):
        if scene.distance(start[None])[0] < 0.002:
            continue
        band = Band(scene, np.array([start, start + 0.001]))
        for ends in near(corners, random, 60, 0.08).reshape(-1, 2, 3):
            band = band.dragged(ends) or band
        contacts += len(band.points) - 2
        for p, q in zip(band.points, band.points[1:], strict=False):
            sides = [np.cross(u - p, v - p) @ (q - p) > 0 for u, v in ((a, b), (b, c), (c, a))]
            before, after = ((np.cross(b - a, c - a) * (end - a)).sum(axis=1) for end in (p, q))
            assert not (
                (sides[0] == sides[1]) & (sides[1] == sides[2]) & (before * after < 0)
            ).any()
    assert contacts > 0 or len(corners) == 5120  # A band slips off a ball.


def test_a_closed_mesh_is_solid_however_it_is_wound_unless_it_is_hollow(tmp_path):
    mesh, in_the_pier = arcade(), np.array([[0.0, 0.0, 0.1]])
    flipped = np.random.default_rng(0).random((len(mesh.faces), 1)) < 0.7
    for faces in (
        np.where(flipped, mesh.faces[:, ::-1], mesh.faces),
        np.hstack([mesh.faces, mesh.faces[:, ::-1]]).reshape(-1, 3),
    ):
        solid = obstacle_from(Trimesh(mesh.vertices, faces, process=False), tmp_path / "a.stl")
        assert build_scene([solid]).distance(in_the_pier)[0] < 0
    hollow = obstacle_from(mesh, tmp_path / "b.stl", hollow=True)
    assert build_scene([hollow]).distance(in_the_pier)[0] == pytest.approx(0.025, abs=0.001)


def test_scale_stretches_and_mirrors_each_axis(tmp_path):
    wedge = Trimesh([[0, 0, 0], [10, 0, 0], [0, 20, 0], [0, 0, 30]]).convex_hull
    obstacle = obstacle_from(wedge, tmp_path / "wedge.dae", scale=(0.01, -0.01, 0.002))
    corners = obstacle.surface().vertices
    expected = [(0, -0.2, 0), (0.1, 0, 0.06)]
    np.testing.assert_allclose([corners.min(axis=0), corners.max(axis=0)], expected, atol=2e-4)


DOORWAY = "v 0 0 0\nv 1 0 0\nv 1 0 1.5\nv 2 0 1.5\nv 2 0 0\nv 3 0 0\nv 3 0 2\nv 0 0 2\n"
SAVED_AS = {
    "plain": str.encode,
    "marked": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs and capitals": lambda text: text.upper().replace(" ", "\t").encode(),
    "decimal commas": lambda text: text.replace(".", ",").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode("cp1252"),
}


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize("suffix", ["obj", "STL"])
def test_a_concave_polygon_keeps_its_doorway_however_it_was_saved(tmp_path, form, suffix):
    text = DOORWAY + "f 1/1 2//1 3 4 5 6 -2 -1 # the wall\n"
    if suffix == "STL":
        (tmp_path / "clean.obj").write_text(text)
        text = Trimesh(*read_mesh(tmp_path / "clean.obj")).export(file_type="stl_ascii")
    (tmp_path / f"wall.{suffix}").write_bytes(SAVED_AS[form](text))
    areas = read_mesh(tmp_path / f"wall.{suffix}").areas()
    np.testing.assert_allclose(
        [areas.sum(axis=0), abs(areas).sum(axis=0)], [(0, -4.5, 0), (0, 4.5, 0)]
    )


def with_obstacle(edited_task, keys):
    return edited_task({"obstacles = [": f"obstacles = [{{ {keys} }},"})


STL = creation.box().export(file_type="stl")


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("absent.stl", None, "cannot find 'absent.stl'"),
        ("a.step", b"", "must end in .stl or .obj or .dae"),
        ("a.stl", b"", "no usable triangles"),
        ("a.stl", STL[:-70], "is cut short"),
        ("a.stl", creation.box().export(file_type="stl_ascii").encode()[:-200], "is cut short"),
        ("a.obj", b"v 0 0 0\nf 1 2 3", "lacks one of its vertices"),
        ("a.obj", b"v 0 0 0\nv 0 0 1\nv nan 1 0\nf 1 2 3", "huge or NaN"),
        ("a.obj", b"v 0 0 0\nv 0 0 0\nv 0 0 1\nf 1 2 3", "no triangle with an area"),
        ("a.dae", b"<html>", "cannot read the mesh"),
        ("a.dae", b'<triangles count="5000000">', "over the limit of 1,000,000"),
    ],
    ids=range(10),
)
def test_a_bad_mesh_is_refused_at_its_line(edited_task, tmp_path, name, content, complaint):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(BadInput, match=rf"toml:4: obstacles\[0].file: .*{complaint}"):
        read_task(with_obstacle(edited_task, f'type = "mesh", file = "{name}"'))


def test_too_many_triangles_are_refused_before_any_is_read(edited_task, tmp_path, monkeypatch):
    monkeypatch.setattr(stl, "parse", lambda *_, **__: pytest.fail("it was read"))
    (tmp_path / "a.stl").write_bytes(bytes(80) + struct.pack("<I", 400_000) + bytes(20_000_000))
    thrice = " }, { ".join(['type = "mesh", file = "a.stl"'] * 3)
    with pytest.raises(BadInput, match="1,200,000 triangles are over the limit"):
        read_task(with_obstacle(edited_task, thrice))


CABINET = """<robot name="cabinet">
<link name="body"><collision><origin xyz="0 0 0.1" rpy="0 0 0.4"/>
  <geometry><box size="0.2 0.1 0.2"/></geometry></collision></link>
<link name="door"><collision><origin xyz="0.1 0 0" rpy="0.5 0 0"/>
  <geometry><cylinder radius="0.02" length="0.2"/></geometry></collision></link>
<link name="knob"><collision><geometry>
  <mesh filename="meshes/knob.stl" scale="0.05 0.03 0.02"/></geometry></collision></link>
<joint name="Hinge" type="revolute"><parent link="body"/><child link="door"/>
  <origin xyz="0.1 0.1 0.1" rpy="0 0.2 0"/><axis xyz="0 0 1"/>
  <limit lower="0" upper="2" effort="1" velocity="1"/></joint>
<joint name="slide" type="prismatic"><parent link="door"/><child link="knob"/>
  <axis xyz="1 0 0"/><limit lower="0.25" upper="0.3" effort="1" velocity="1"/></joint>
</robot>"""


def test_a_urdf_obstacle_stands_where_pybullet_puts_it(edited_task, tmp_path):
    (tmp_path / "meshes").mkdir()
    (tmp_path / "meshes" / "knob.stl").write_bytes(STL)
    (tmp_path / "cabinet.urdf").write_text(CABINET)
    keys = 'type = "URDF", file = "cabinet.urdf", center = [1, 0, 0], rpy = [0, 0, 1]'
    task = read_task(with_obstacle(edited_task, keys + ", joints = { Hinge = 1.2 }"))
    assert Task.model_validate_json(task.model_dump_json()) == task
    assert "cabinet.urdf" not in task.model_dump_json()

    points = np.random.default_rng(0).uniform((0.6, -0.3, -0.1), (1.3, 0.4, 0.3), (300, 3))
    client = {"physicsClientId": pybullet.connect(pybullet.DIRECT)}
    turn = pybullet.getQuaternionFromEuler((0, 0, 1))
    body = pybullet.loadURDF(str(tmp_path / "cabinet.urdf"), (1, 0, 0), turn, **client)
    for joint, position in enumerate((1.2, 0.25)):
        pybullet.resetJointState(body, joint, position, **client)
    ball = pybullet.createCollisionShape(pybullet.GEOM_SPHERE, 0.001, **client)
    theirs = []
    for point in points:
        probe = {"collisionShapeB": ball, "collisionShapePositionB": point, **client}
        theirs.append(0.001 + min(c[8] for c in pybullet.getClosestPoints(body, -1, 9, **probe)))
    pybullet.disconnect(**client)
    np.testing.assert_allclose(
        build_scene(task.obstacles[:1]).distance(points), theirs, atol=0.0025
    )

    with pytest.raises(BadInput, match=r"no joint 'hinge'\. The nearest names are: Hinge"):
        read_obstacle(Urdf(type="urdf", file=str(tmp_path / "cabinet.urdf"), joints={"hinge": 1}))


def test_pieces_are_cached_by_the_meshs_content(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    first = obstacle_from(arcade(), tmp_path / "a.stl")
    (stored,) = (tmp_path / "tautband" / "pieces").iterdir()
    written = stored.stat().st_mtime_ns
    assert obstacle_from(arcade(), tmp_path / "b.stl") == first
    assert stored.stat().st_mtime_ns == written
    assert obstacle_from(arcade().apply_scale(2), tmp_path / "c.stl") != first
