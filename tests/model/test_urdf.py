import numpy as np
import pytest
import trimesh

from tautband.model import BadInput
from tautband.model.urdf.description import Mimic
from tautband.model.urdf.reader import read_srdf, read_urdf

LIMIT = '<limit lower="-1" upper="1" velocity="2" effort="1"/>'


def joint(name, parent, child, kind="revolute", inside=LIMIT):
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{name}" type="{kind}">{ends}{inside}</joint>'


def links(names):
    return "".join(f'<link name="{name}"/>' for name in names)


def solid_link(geometry, origin=""):
    return f'<link name="a"><collision>{origin}<geometry>{geometry}</geometry></collision></link>'


def write(file, body):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(f'<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{body}</robot>')
    return file


def write_cube(file):
    file.parent.mkdir(parents=True, exist_ok=True)
    trimesh.creation.box((1, 1, 1)).export(file)


def extent(description):
    return np.ptp(description.links[0].solids[0].corners, axis=0)


def test_links_come_after_their_parents_whatever_the_order_in_the_file(tmp_path):
    body = joint("k", "b", "c") + links("cba") + joint("j", "a", "b")
    robot = read_urdf(write(tmp_path / "r.urdf", body))
    assert [link.name for link in robot.links] == ["a", "b", "c"]
    assert [joint.name for joint in robot.chain_to("c")] == ["j", "k"]


def test_vendor_tags_are_passed_over(tmp_path):
    vendor = '<transmission name="t"><joint name="j"/></transmission><gazebo><link/></gazebo>'
    robot = read_urdf(write(tmp_path / "r.urdf", links("ab") + joint("j", "a", "b") + vendor))
    assert [joint.name for joint in robot.independent_joints] == ["j"]


def test_a_mimic_of_a_mimic_follows_the_independent_joint(tmp_path):
    body = (
        links("abcd")
        + joint("i", "a", "b")
        + joint("j", "b", "c", inside=LIMIT + '<mimic joint="i" multiplier="2" offset="0.1"/>')
        + joint("k", "c", "d", inside=LIMIT + '<mimic joint="j" multiplier="-3" offset="1"/>')
    )
    robot = read_urdf(write(tmp_path / "r.urdf", body))
    assert robot.joints[2].mimic == Mimic("i", -6, pytest.approx(0.7))
    assert [joint.name for joint in robot.independent_joints] == ["i"]


@pytest.mark.parametrize("suffix", ["stl", "STL", "obj", "dae"])
def test_meshes_are_scaled_and_placed(tmp_path, suffix):
    write_cube(tmp_path / f"cube.{suffix}")
    mesh = f'<mesh filename="cube.{suffix}" scale="0.1 -0.2 0.3"/>'
    origin = f'<origin xyz="1 0 0" rpy="0 0 {np.pi / 2}"/>'
    robot = read_urdf(write(tmp_path / "r.urdf", solid_link(mesh, origin)))
    assert extent(robot) == pytest.approx([0.2, 0.1, 0.3])
    assert robot.links[0].solids[0].corners.mean(axis=0) == pytest.approx([1, 0, 0])


def test_a_collada_file_in_millimetres_is_read_in_metres(tmp_path):
    write_cube(file := tmp_path / "cube.dae")
    file.write_text(file.read_text().replace("</asset>", '<unit meter="0.001" name="mm"/></asset>'))
    robot = read_urdf(write(tmp_path / "r.urdf", solid_link('<mesh filename="cube.dae"/>')))
    assert extent(robot) == pytest.approx([0.001] * 3)


def test_packages_are_found_above_the_file_and_below_the_package_paths(tmp_path):
    write_cube(tmp_path / "src/clone-main/meshes/cube.stl")
    (tmp_path / "src/clone-main/package.xml").write_text("<package><name>arm</name></package>")
    body = solid_link('<mesh filename="package://arm/meshes/cube.stl"/>')
    inside = read_urdf(write(tmp_path / "src/clone-main/urdf/r.urdf", body))
    apart = read_urdf(write(tmp_path / "elsewhere/r.urdf", body), [tmp_path])
    assert extent(inside) == pytest.approx(extent(apart)) == [1, 1, 1]


def test_xacro_includes_files_from_packages_without_ros(tmp_path):
    macro = solid_link('<box size="${2 * side} 1 1"/>')
    write(tmp_path / "parts/m.xacro", f'<xacro:macro name="m" params="side">{macro}</xacro:macro>')
    body = '<xacro:include filename="$(find parts)/m.xacro"/><xacro:m side="0.25"/>'
    assert extent(read_urdf(write(tmp_path / "r.urdf.xacro", body))) == pytest.approx([0.5, 1, 1])


def test_srdf_pairs_have_no_order(tmp_path):
    file = write(tmp_path / "r.srdf", '<disable_collisions link1="b" link2="a" reason="Never"/>')
    assert read_srdf(file) == {frozenset("ab")}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<link", "not valid XML"),
        (links("ab"), r"exactly one link must have no parent.*'a', 'b'"),
        (links("aa"), "two links are called 'a'"),
        (links(["base", "arm"]) + joint("j", "base", "amr"), "no link 'amr'.*nearest.*: arm"),
        (links("abc") + joint("j", "b", "c") + joint("k", "c", "b"), "form a loop"),
        (links("ab") + joint("j", "a", "b", "hinge"), "joint 'j'.*'hinge' is no type"),
        (links("ab") + joint("j", "a", "b", inside=""), "joint 'j'.*needs a <limit>"),
        (links("ab") + joint("j", "a", "b", inside=LIMIT + '<axis xyz="0 0 0"/>'), "axis is zero"),
        (links("ab") + joint("j", "a", "b", inside=LIMIT + '<mimic joint="j"/>'), "ring of mimics"),
        (solid_link('<box size="1 nan 1"/>'), "link 'a'.*must hold 3 finite numbers"),
        (solid_link('<mesh filename="gone.stl"/>'), r"cannot find 'gone.stl'. Looked for: .*gone"),
        (solid_link('<mesh filename="package://gone/a.stl"/>'), "'gone'. Looked.*package_paths"),
        (solid_link('<mesh filename="r.urdf"/>'), "cannot read the mesh"),
        ('<xacro:include filename="$(find gone)/a.xacro"/>', "cannot find the package 'gone'"),
        (solid_link('<box size="0,5 1 1"/>'), "with decimal points"),
        (solid_link('<cone radius="1"/>'), "link 'a'.*not <cone>"),
        (solid_link('<sphere radius="1"/>', '<origin rpy="0 0 0" quat_xyzw="0 0 0 1"/>'), "both"),
        (solid_link('<sphere radius="1"/>', '<origin quat_xyzw="0 0 0 0"/>'), "quaternion is zero"),
        ("<xacro:unknown/>", "xacro failed.*unknown"),
    ],
)
def test_faults_are_named_with_their_file(tmp_path, body, message):
    with pytest.raises(BadInput, match=rf"(?s)r\.urdf: .*{message}"):
        read_urdf(write(tmp_path / "r.urdf", body))


def limited(lower, upper, kind="revolute"):
    return links("ab") + joint("j", "a", "b", kind, f'<limit lower="{lower}" upper="{upper}"/>')


@pytest.mark.parametrize(
    ("body", "expected", "warning"),
    [
        (limited("-inf", "inf"), ("continuous", -np.inf, np.inf), ""),
        (limited("-1.57.", "6.3"), ("revolute", -1.57, 6.3), ""),
        (limited(0, -1), ("continuous", -np.inf, np.inf), "mean none"),
        (limited(2, -3), ("revolute", -3, 2), "swapped"),
        (limited(-1, 1e16), ("revolute", -1, 2 * np.pi), "lacks a limit"),
        (limited(-1e16, 1e16, "prismatic"), ("prismatic", -10, 10), "lacks a limit"),
        (limited(0, 1, "planar"), ("fixed", -np.inf, np.inf), "counts as fixed"),
    ],
)
def test_odd_limits_and_types(tmp_path, caplog, body, expected, warning):
    (read,) = read_urdf(write(tmp_path / "r.urdf", body)).joints
    assert (read.type, read.lower, read.upper) == expected
    assert warning in caplog.text if warning else not caplog.text


BALL = '<sphere radius="1"/>'


@pytest.mark.parametrize(
    ("body", "solids", "warning"),
    [
        (solid_link(BALL).replace("collision", "Collision"), 0, "Write <collision>"),
        (solid_link(BALL, '<orgin xyz="1 0 0"/>'), 1, "Write <origin>"),
        (solid_link(BALL, '<origin quat="1 0 0 0"/>'), 1, 'quat="1 0 0 0"> is passed over'),
        (solid_link(BALL, "<origin/><origin/>"), 1, "only the first counts"),
        (solid_link(BALL + '<origin xyz="1 0 0"/>'), 1, "<origin> inside <geometry>"),
        (solid_link(BALL + BALL), 2, "has 2 shapes"),
        (solid_link('<box size="1 2 3 4"/>'), 1, "has 4 numbers"),
        (links("b") + f"<group>{solid_link(BALL)}</group>", 0, "<group> inside <robot>"),
        (links("a") + '<include filename="b.urdf"/>', 0, "<include> inside <robot>"),
        (solid_link('<mesh filename="no.stl"/>').replace("collision", "visual"), 0, "no.stl"),
        (links("ab") + joint("j", "a", "b", inside=LIMIT + '<mimic joint="k"/>'), 0, "independent"),
    ],
)
def test_nothing_is_passed_over_silently(tmp_path, caplog, body, solids, warning):
    assert len(read_urdf(write(tmp_path / "r.urdf", body)).links[0].solids) == solids
    assert "r.urdf" in caplog.text
    assert warning in caplog.text


def test_an_entity_from_another_file_is_refused_rather_than_skipped(tmp_path):
    file = write(tmp_path / "r.urdf", links("a") + "&more;")
    file.write_text('<!DOCTYPE robot [<!ENTITY more SYSTEM "more.xml">]>' + file.read_text())
    with pytest.raises(BadInput, match="entity from another file"):
        read_urdf(file)


def test_a_plane_is_a_slab_behind_its_normal(tmp_path):
    robot = read_urdf(write(tmp_path / "r.urdf", solid_link('<plane normal="0 -2 0"/>')))
    assert extent(robot) == pytest.approx([10, 0.1, 10])
    assert robot.links[0].solids[0].corners[:, 1].min() == pytest.approx(0)


def test_a_chain_may_be_longer_than_pythons_stack(tmp_path):
    body = links(range(1100)) + "".join(joint(n, n, n + 1, "fixed", "") for n in range(1099))
    assert len(read_urdf(write(tmp_path / "r.urdf", body)).chain_to("1099")) == 1099


def test_an_srdf_may_exempt_a_link_from_all_but_some_others(tmp_path):
    body = '<disable_default_collisions link="a"/><enable_collisions link1="c" link2="a"/>'
    assert read_srdf(write(tmp_path / "r.srdf", body), links="abc") == {frozenset("ab")}


def test_an_empty_file_is_called_empty(tmp_path):
    (tmp_path / "r.urdf").touch()
    with pytest.raises(BadInput, match="it is empty"):
        read_urdf(tmp_path / "r.urdf")
