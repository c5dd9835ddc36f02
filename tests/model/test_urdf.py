import numpy as np
import pytest
import trimesh

from tautband.model import BadInput
from tautband.model.description import Mimic
from tautband.model.urdf import read_srdf, read_urdf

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
        ("<xacro:unknown/>", "xacro failed.*unknown"),
    ],
)
def test_faults_are_named_with_their_file(tmp_path, body, message):
    with pytest.raises(BadInput, match=rf"(?s)r\.urdf: .*{message}"):
        read_urdf(write(tmp_path / "r.urdf", body))
