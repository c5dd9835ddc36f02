"""The mesh parsers, against what was written and against trimesh's and Assimp's readings."""

import base64
import json
import re
import struct
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from trimesh import creation

from tautband.model import BadInput
from tautband.model.io import obstacle_files
from tautband.model.io.mesh_file import read_mesh
from tautband.model.io.task_file import read_task
from tautband.planning.scene import build_scene

CASES = Path(__file__).parents[1] / "data" / "cases"
SEEDS = st.integers(0, 2**32 - 1).map(np.random.default_rng)
QUICK = settings(max_examples=25, derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Write a file under a new name, since readers cache by name."""
    folder, names = tmp_path_factory.mktemp("meshes"), count()

    def save(suffix, content):
        file = folder / f"{next(names)}.{suffix}"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    return save


def ours(file):
    vertices, triangles = read_mesh(file)
    return vertices[triangles]


def by_trimesh(file):
    return trimesh.load_scene(file, process=False).to_mesh().triangles


def by_assimp(file):
    mesh = pytest.importorskip("hppfcl").MeshLoader().load(str(file))
    triangles = [[mesh.tri_indices(i)[k] for k in range(3)] for i in range(mesh.num_tris)]
    return np.array(mesh.vertices())[triangles]


def areas(corners):
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def assert_same(found, expected):
    """The same triangles (F, 3, 3), in any order."""
    assert len(found) == len(expected)
    one, other = (
        np.hstack([c.mean(axis=1), c.min(axis=1), c.max(axis=1), areas(c)])
        for c in (found, expected)
    )
    assert KDTree(one).query(other)[0].max() < 1e-3
    assert KDTree(other).query(one)[0].max() < 1e-3


def words(values):
    return " ".join(map(str, np.ravel(values).tolist()))


def ply(vertices, faces, encoding="ascii", kind="double"):
    """With the axes out of order, and with properties and an element that are no geometry."""
    header = (
        f"ply\nformat {encoding} 1.0\ncomment é\nelement vertex {len(vertices)}\n"
        f"property {kind} z\nproperty uchar red\nproperty {kind} x\nproperty {kind} y\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nproperty short flags\n"
        "element camera 1\nproperty float view_px\nend_header\n"
    )
    rows = [("fBff".replace("f", kind[0]), (z, 7, x, y)) for x, y, z in vertices.tolist()]
    rows += [(f"B{len(face)}ih", (len(face), *face, 9)) for face in faces] + [("f", (1.5,))]
    if encoding == "ascii":
        return (header + "".join(" ".join(map(str, row)) + "\n" for _, row in rows)).encode()
    order = "<" if "little" in encoding else ">"
    return header.encode() + b"".join(struct.pack(order + form, *row) for form, row in rows)


def dae(vertices, primitives, nodes='<node><instance_geometry url="#g"/></node>', **parts):
    """Each corner in `primitives` is the index of a normal, and then that of a vertex."""
    inputs = '<input semantic="NORMAL" source="#n" offset="0"/>'
    inputs += '<input semantic="VERTEX" source="#v" offset="1"/>'
    sources = "".join(
        f'<source id="{name}"><float_array id="{name}a" count="{np.size(rows)}">{words(rows)}'
        f'</float_array><technique_common><accessor source="#{name}a" count="{len(rows)}" '
        'stride="3"><param name="X" type="float"/><param name="Y" type="float"/>'
        '<param name="Z" type="float"/></accessor></technique_common></source>'
        for name, rows in (("n", [(0, 0, 1)]), ("p", vertices))
    )
    return (
        '<?xml version="1.0" encoding="utf-8"?>'
        '<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">'
        f'<asset><unit meter="{parts.get("unit", 1)}"/><up_axis>{parts.get("up", "Z")}_UP</up_axis>'
        f'</asset><library_geometries><geometry id="g"><mesh>{sources}<vertices id="v">'
        f'<input semantic="POSITION" source="#p"/></vertices>{primitives.format(inputs)}</mesh>'
        f"</geometry></library_geometries><library_nodes>{parts.get('library', '')}</library_nodes>"
        f'<library_visual_scenes><visual_scene id="s">{nodes}</visual_scene>'
        '</library_visual_scenes><scene><instance_visual_scene url="#s"/></scene></COLLADA>'
    )


def p(corners, tag="p"):
    return f"<{tag}>{' '.join(f'0 {corner}' for corner in np.ravel(corners))}</{tag}>"


def gltf(vertices, corners, nodes=({"mesh": 0},), mode=4):
    """A document and its buffer, in which the positions lie between other numbers."""
    padded = np.pad(vertices, ((0, 0), (1, 1)), constant_values=9).astype("<f4").tobytes()
    buffer = padded + np.asarray(corners, "<u4").tobytes()
    position = {"bufferView": 0, "byteOffset": 4, "componentType": 5126, "type": "VEC3"}
    return {
        "asset": {"version": "2.0"},
        "scene": 1,
        "scenes": [{"nodes": []}, {"nodes": [0]}],
        "nodes": list(nodes),
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1, "mode": mode}]}],
        "accessors": [
            position | {"count": len(vertices)},
            {"bufferView": 1, "componentType": 5125, "type": "SCALAR", "count": np.size(corners)},
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": len(padded), "byteStride": 20},
            {"buffer": 0, "byteOffset": len(padded), "byteLength": len(buffer) - len(padded)},
        ],
        "buffers": [{"byteLength": len(buffer)}],
    }, buffer


def glb(document, buffer, **changes):
    text = json.dumps(document | changes).encode()
    text += b" " * (-len(text) % 4)
    body = struct.pack("<I4s", len(text), b"JSON") + text
    body += struct.pack("<I4s", len(buffer), b"BIN\0") + buffer
    return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body


def embedded(document, buffer):
    uri = f"data:application/octet-stream;base64,{base64.b64encode(buffer).decode()}"
    return json.dumps(document | {"buffers": [{"byteLength": len(buffer), "uri": uri}]})


@pytest.mark.parametrize("kind", ["stl", "stl_ascii", "obj", "ply", "dae", "glb"])
@QUICK
@given(random=SEEDS)
def test_what_trimesh_writes_is_read_as_others_read_it(saved, kind, random):
    mesh = trimesh.convex.convex_hull(random.normal(size=(random.integers(4, 30), 3)))
    file = saved(kind[:3], mesh.export(file_type=kind))
    assert_same(ours(file), mesh.triangles)
    other = by_trimesh if kind == "ply" else by_assimp  # Assimp crashes on some of these PLY files.
    assert_same(ours(file), other(file))


def star(random):
    """A concave polygon's corners (N, 3) in any plane, and its vector area (3,)."""
    angles = np.linspace(0, 2 * np.pi, random.integers(4, 12), endpoint=False)
    radii, turn = random.uniform(0.1, 1, len(angles)), Rotation.from_rotvec(random.normal(size=3))
    flat = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    area = (radii * np.roll(radii, 1)).sum() * np.sin(angles[1]) / 2
    return turn.apply(flat) + random.normal(size=3), turn.apply([0, 0, area])


@pytest.mark.parametrize("form", range(7))
@QUICK
@given(random=SEEDS)
def test_concave_polygons_are_filled_exactly(saved, form, random):
    outlines, expected = zip(*(star(random) for _ in range(3)), strict=True)
    vertices, sizes = np.vstack(outlines), list(map(len, outlines))
    faces = np.split(np.arange(len(vertices)), np.cumsum(sizes)[:-1])
    obj = [f"v {words(v)}\n" for v in vertices] + [f"f {words(face + 1)}\n" for face in faces]
    loops = ("".join(f"vertex {words(v)}\n" for v in outline) for outline in outlines)
    facets = "".join(f"facet normal 0 0 0\nouter loop\n{each}endloop\nendfacet\n" for each in loops)
    polylist = f"{{}}<vcount>{words(sizes)}</vcount>{p(np.hstack(faces))}"
    forms = [
        ("obj", "".join(obj)),
        ("stl", f"solid\n{facets}endsolid"),
        ("ply", ply(vertices, faces)),
        ("ply", ply(vertices, faces, "binary_big_endian")),
        ("ply", ply(vertices, faces, "binary_little_endian", "float")),
        ("dae", dae(vertices, f'<polylist count="3">{polylist}</polylist>')),
        ("dae", dae(vertices, f'<polygons count="3">{{}}{"".join(map(p, faces))}</polygons>')),
    ]
    found = areas(ours(saved(*forms[form])))
    np.testing.assert_allclose(found.sum(axis=0), np.sum(expected, axis=0), atol=1e-5)
    total = np.linalg.norm(expected, axis=1).sum()
    assert np.linalg.norm(found, axis=1).sum() == pytest.approx(total, abs=1e-5)


@pytest.mark.parametrize(("tag", "mode"), [("tristrips", 5), ("trifans", 6)])
@QUICK
@given(random=SEEDS)
def test_strips_and_fans_are_read_as_assimp_reads_them(saved, tag, mode, random):
    vertices = random.normal(size=(random.integers(3, 12), 3))
    order = random.permutation(len(vertices))
    file = saved("glb", glb(*gltf(vertices, order, mode=mode)))
    expected = by_assimp(file)
    assert_same(ours(file), expected)
    assert_same(ours(saved("dae", dae(vertices, f"<{tag}>{{}}{p(order)}</{tag}>"))), expected)
    if tag == "tristrips":
        text = ply(vertices, [[*order, -1, *order]]).replace(b"face", b"tristrips")
        assert_same(ours(saved("ply", text)), np.vstack([expected, expected]))


@QUICK
@given(random=SEEDS, unit=st.sampled_from([1, 0.0254, 0.1]), up=st.sampled_from("XYZ"))
def test_nested_and_instanced_nodes_stand_where_others_put_them(saved, random, unit, up):
    part = trimesh.convex.convex_hull(random.normal(size=(5, 3)))
    nodes, library, depth = [], "", 4
    for level in range(depth):
        turn, shift = random.normal(size=(2, 3))
        scale = random.uniform(0.5, 1.5, 3) * random.choice([-1, 1], 3)
        rotation, matrix = Rotation.from_rotvec(turn), np.eye(4)
        matrix[:3] = np.column_stack([rotation.as_matrix() * scale, shift])
        node = {"matrix": matrix.T.ravel().tolist()}
        steps = f"<matrix>{words(matrix)}</matrix>"
        if random.random() < 0.5:
            node = {"translation": shift, "rotation": rotation.as_quat(), "scale": scale}
            node = {key: value.tolist() for key, value in node.items()}
            angle = np.linalg.norm(turn)
            steps = f"<translate>{words(shift)}</translate><rotate>{words(turn / angle)} "
            steps += f"{np.degrees(angle)}</rotate><scale>{words(scale)}</scale>"
        inner = level + 1 < depth
        nodes.append(node | {"mesh": 0} | ({"children": [level + 1]} if inner else {}))
        child = f'<instance_node url="#n{level + 1}"/>' * inner
        library += f'<node id="n{level}">{steps}<instance_geometry url="#g"/>{child}</node>'

    document = gltf(part.vertices, part.faces, nodes)
    file = saved("glb", glb(*document))
    expected = by_trimesh(file)
    assert_same(ours(file), expected)
    assert_same(ours(saved("gltf", embedded(*document))), expected)
    triangles = f'<triangles count="{len(part.faces)}">{{}}{p(part.faces)}</triangles>'
    twice = '<node><instance_node url="#n0"/></node>' * 2
    file = saved("dae", dae(part.vertices, triangles, twice, library=library, unit=unit, up=up))
    assert_same(ours(file) / unit, np.vstack([expected, expected]))


BOX = creation.box()
TRIANGLES = f'<triangles count="12">{{}}{p(BOX.faces)}</triangles>'
DAE, GLTF = dae(BOX.vertices, TRIANGLES), gltf(BOX.vertices, BOX.faces)
PLY, STL = ply(BOX.vertices, BOX.faces), BOX.export(file_type="stl_ascii")
OBJ = BOX.export(file_type="obj")


def test_a_dae_polygon_keeps_its_hole(saved):
    square = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)])
    frame = f'<polygons count="1">{{}}<ph>{p(range(4))}{p(range(4, 8), "h")}</ph></polygons>'
    found = areas(ours(saved("dae", dae(np.vstack([2 * square, square]), frame))))
    assert found[:, 2].sum() == abs(found).sum() == 12


def test_a_polygon_that_crosses_itself_is_covered(saved):
    bow_tie = saved("obj", "v 0 0 0\nv 2 2 0\nv 2 0 0\nv 0 2 0\nf 1 2 3 4")
    assert abs(areas(ours(bow_tie))).sum() >= 2


def test_sparse_quantised_and_morphed_positions_count(tmp_path):
    document, buffer = gltf(np.eye(3), [0, 1, 2])
    extra = struct.pack("<I3h", 2, 0, 0, -32767)
    document["bufferViews"].append({"buffer": 0, "byteOffset": len(buffer), "byteLength": 10})
    sparse = {"count": 1, "indices": {"bufferView": 2, "componentType": 5125}}
    sparse["values"] = {"bufferView": 2, "byteOffset": 4}
    document["accessors"].append(
        {"type": "VEC3", "componentType": 5122, "normalized": True, "count": 3, "sparse": sparse}
    )
    document["meshes"][0]["weights"] = [0.25]
    document["meshes"][0]["primitives"][0]["targets"] = [{"POSITION": 2}]
    document["buffers"][0]["uri"] = "the%20data.bin"
    (tmp_path / "a.gltf").write_text(json.dumps(document))
    with pytest.raises(BadInput, match=r"which needs .*the data\.bin"):
        read_mesh(tmp_path / "a.gltf")
    (tmp_path / "the data.bin").write_bytes(buffer + extra)
    np.testing.assert_allclose(ours(tmp_path / "a.gltf"), [np.diag([1, 1, 0.75])])


@pytest.mark.parametrize(
    ("suffix", "content"),
    [
        ("stl", STL.replace("endsolid", "END SOLID")),
        ("stl", STL.replace("endloop", "end loop").replace("endfacet", "end facet")),
        ("stl", STL.replace("solid", "solid solid vertex facet")),
        ("stl", STL.replace("endfacet", "endfacet\nendsolid a\nsolid b", 1)),
        ("stl", " ".join(STL.split())),
        ("stl", b"solid" + BOX.export(file_type="stl")[5:]),
        ("obj", OBJ.replace("\nv ", "\n# from C:\\parts\\\nv ", 1)),
        ("obj", OBJ.replace("\nf ", "\nf \\\n")),
        ("ply", PLY.replace(b"\n", b"\r\n")),
        ("ply", ply(BOX.vertices, BOX.faces, "binary_little_endian") + b"\n"),
        ("dae", DAE.replace("2005/11", "2008/03")),
        ("dae", DAE.replace("0.5", "0,5")),
        ("dae", DAE.replace('"g"', '"支柱"').replace("#g", "#支柱").encode("gbk")),
        ("dae", DAE.replace("utf-8", "utf-16").encode("utf-16")),
        ("dae", DAE.replace("<node>", '<node><instance_light url="#none"/>')),
        ("glb", glb(*GLTF, extensionsRequired=["KHR_texture_transform"])),
    ],
    ids=count(),
)
def test_an_exporters_habits_do_not_change_the_mesh(saved, suffix, content):
    assert_same(ours(saved(suffix, content)), BOX.triangles)


DOUBLING = "".join(
    f'<node id="n{n}">' + f'<instance_node url="#n{n + 1}"/>' * 2 + "</node>" for n in range(40)
)
DOUBLING += '<node id="n40"><instance_geometry url="#g"/></node>'


@pytest.mark.parametrize(
    ("suffix", "content", "cause"),
    [
        ("stl", STL.replace("vertex", "vertx", 1), "a facet is not a loop"),
        ("stl", STL + STL[: STL.index("endfacet") + 8], "cut short"),
        ("stl", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("obj", OBJ + "\nsurf 0 1 0 1 1 2 3 4", "free-form surfaces"),
        ("obj", OBJ.replace("\nv -", "\nv-", 1), "is no vertex or face"),
        ("ply", ply(BOX.vertices, []), "point cloud"),
        ("ply", PLY[:-30], "cut short"),
        ("ply", PLY.replace(b"face 12", b"face 11"), "more than its header lists"),
        ("dae", DAE.replace('count="12"', 'count="13"'), "cut short"),
        ("dae", DAE.replace("#g", "other.dae#g"), "'other.dae#g' is not in the file"),
        ("dae", DAE.replace("mesh>", "brep>"), "is no <mesh>"),
        ("dae", DAE.replace("instance_geometry", "instance_controller"), "skinned"),
        ("dae", DAE.replace("<node>", "<node><skew>45 0 1 0 1 0 0</skew>"), "<skew>"),
        ("dae", DAE.replace("<mesh>", '<asset><unit meter="2"/></asset><mesh>'), "different units"),
        ("dae", DAE.replace("<node>", '<node id="a"><instance_node url="#a"/>'), "contains itself"),
        ("dae", dae(BOX.vertices, TRIANGLES, DOUBLING), "over the limit"),
        ("glb", glb(*GLTF)[:-8], "cut short"),
        ("glb", glb(*GLTF, extensionsRequired=["KHR_draco_mesh_compression"]), "needs KHR_draco"),
        ("glb", glb(*GLTF, nodes=[{"mesh": 0, "skin": 0}]), "skinned"),
        ("glb", glb(*GLTF, nodes=[{"mesh": -1}]), "meshes[-1]"),
        ("fbx", "", "format is unknown"),
    ],
    ids=count(),
)
def test_what_cannot_be_read_whole_is_refused_with_its_cause(saved, suffix, content, cause):
    file = saved(suffix, content)
    with pytest.raises(BadInput, match=f"{re.escape(str(file))}.*{re.escape(cause)}"):
        read_mesh(file)


def test_lines_are_left_out_with_a_warning(saved, caplog):
    assert_same(ours(saved("obj", OBJ + "\nl 1 2")), BOX.triangles)
    assert "also holds lines" in caplog.text


SAMPLES = [
    ("stl", STL.encode()),
    ("stl", BOX.export(file_type="stl")),
    ("obj", (OBJ + "\nf 1 4 2 3 8").encode()),
    ("ply", PLY),
    ("ply", ply(BOX.vertices, [[0, 1, 2], [0, 3, 1, 2]], "binary_big_endian")),
    ("dae", DAE.replace("<node>", "<node><rotate>0 0 1 30</rotate>").encode()),
    ("gltf", embedded(*gltf(BOX.vertices, BOX.faces, [{"mesh": 0, "scale": [1, 2, 3]}])).encode()),
    ("glb", glb(*GLTF)),
]
ODD = [b"", b"-1", b"0", b"0.5", b"nan", b"1e999", b"9" * 30, b"99999999", b"null", b"[]", b"\xff"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("suffix", "sample"), SAMPLES, ids=count())
def test_a_damaged_file_gives_a_sound_mesh_or_bad_input(saved, suffix, sample):
    random, refused = np.random.default_rng(0), 0
    for _ in range(300):
        tokens = re.findall(rb"(?s)[\w.-]+|.", sample)
        for place in random.integers(len(tokens), size=random.integers(1, 4)):
            others = [ODD[random.integers(len(ODD))], tokens[random.integers(len(tokens))]]
            tokens[place] = [*others, random.bytes(len(tokens[place]))][random.integers(3)]
        try:
            assert np.isfinite(ours(saved(suffix, b"".join(tokens)))).all()
        except BadInput:
            refused += 1
    assert 0 < refused < 300


@pytest.mark.parametrize(("suffix", "sample"), [s for s in SAMPLES if s[0] != "obj"], ids=count())
def test_a_file_that_is_cut_short_never_loses_a_face(saved, suffix, sample):
    """OBJ has no count and no end mark to tell by."""
    whole = ours(saved(suffix, sample))
    for length in range(0, len(sample), 7):
        with suppress(BadInput):
            assert_same(ours(saved(suffix, sample[:length])), whole)


def test_a_post_with_an_undefined_material_stays():
    scene = build_scene(read_task(CASES / "dae-missing-material" / "task.toml").obstacles)
    assert (scene.distance(np.array([(0, 0, 0.25), (0.8, 0, 0.25)])) < 0).all()


def test_an_stl_may_close_with_end_solid():
    (block,) = read_task(CASES / "stl-end-solid" / "task.toml").obstacles
    np.testing.assert_allclose(np.ptp(block.surface().vertices, axis=0), (0.1, 0.2, 0.3), atol=1e-3)


def test_a_mesh_with_y_up_gets_a_warning_that_stands_it_up(edited_task, saved, caplog):
    file = saved("glb", glb(*gltf((BOX.vertices + 0.5) * (0.1, 1, 0.1), BOX.faces)))

    def post(keys):
        entry = f'obstacles = [{{ type = "mesh", file = "{file}"{keys} }},'
        return read_task(edited_task({"obstacles = [": entry})).obstacles[0].surface().vertices

    assert post("")[:, 1].max() == pytest.approx(1, abs=1e-3)
    advice = re.search(r"says that y is up.*?(rpy = .*?])", caplog.text)[1]
    caplog.clear()
    assert post(f", {advice}")[:, 2].max() == pytest.approx(1, abs=1e-3)
    assert not caplog.text


def test_the_triangles_of_meshes_and_urdfs_count_together(edited_task, tmp_path, monkeypatch):
    monkeypatch.setattr(obstacle_files, "decompose", lambda *_: pytest.fail("it was cut"))
    (tmp_path / "a.stl").write_bytes(bytes(80) + struct.pack("<I", 999_990) + bytes(49_999_500))
    shape = '<collision><geometry><box size="1 1 1"/></geometry></collision>'
    (tmp_path / "b.urdf").write_text(f'<robot name="b"><link name="b">{shape}</link></robot>')
    both = 'obstacles = [{ type = "mesh", file = "a.stl" }, { type = "urdf", file = "b.urdf" },'
    with pytest.raises(BadInput, match="1,000,002 triangles are over the limit"):
        read_task(edited_task({"obstacles = [": both}))
