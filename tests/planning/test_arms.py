"""Real robots' descriptions, unedited, against Pinocchio's kinematics and PyBullet's collisions."""

import os
from contextlib import closing
from itertools import islice, pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tautband.drivers.bullet.arms import SimulatedArms
from tautband.model.task.arms import Arms
from tautband.model.task.obstacles import Box, Cylinder
from tautband.planning.robots.arms import ArmGeometry
from tautband.planning.scene import build_scene

STATES = int(os.environ.get("TAUTBAND_ARM_STATES", "1000"))
DATA = "package://example-robot-data/robots"
ROBOTS = {
    "example": ("package://tautband.app/examples/two_arms.urdf.xacro", "{}_tip", 16),
    "baxter": (f"{DATA}/baxter_description/urdf/baxter.urdf", "{}_gripper", 14),
    "pr2": (f"{DATA}/pr2_description/urdf/pr2.urdf", "{0[0]}_gripper_tool_frame", 15),
    "tiago": (f"{DATA}/tiago_description/robots/tiago_dual.urdf", "hand_{}_grasping_frame", 15),
}
SRDFS = {
    "baxter": f"{DATA}/baxter_description/srdf/baxter_manipulation.srdf",
    "pr2": f"{DATA}/pr2_description/srdf/pr2.srdf",
}
OBSTACLES = [
    Box(type="box", center=(0.95, 0.0, 0.6), size=(0.6, 1.2, 0.05), rpy=(0.1, 0.0, 0.2)),
    Cylinder(type="cylinder", center=(0.6, 0.45, 1.0), radius=0.016, height=1.0),
]


@pytest.fixture(scope="module", params=[*ROBOTS, *(f"{name} with its SRDF" for name in SRDFS)])
def robot(request):
    name, *with_srdf = request.param.split()
    urdf, tip, joints = ROBOTS[name]
    arms = Arms(
        type="urdf",
        urdf=urdf,
        srdf=SRDFS[name] if with_srdf else None,
        tips=(tip.format("left"), tip.format("right")),
        start=(0.0,) * joints,
        base={"xyz": (0.02, -0.03, 0.9 * (name == "baxter")), "rpy": (0.01, 0.02, 0.1)},
        max_speed=0.2,
        period=0.01,
    )
    geometry = ArmGeometry(arms, build_scene(OBSTACLES))
    names = [link.name for link in arms.description.links]
    return SimpleNamespace(arms=arms, geometry=geometry, names=names)


def test_poses_and_jacobians_agree_with_pinocchio(robot):
    pin = pytest.importorskip("pinocchio")
    arms, description = robot.arms, robot.arms.description
    plain = description.file.suffix == ".urdf"
    model = pin.buildModelFromXML(description.file.read_text() if plain else description.xml)
    data, base = model.createData(), pin.SE3(arms.base.matrix())
    frames = [model.getFrameId(name, pin.BODY) for name in robot.names]
    columns = [model.joints[model.getJointId(name)].idx_v for name in arms.joints]
    for state in robot.geometry.uniform_states(20, seed=1):
        driven, change = dict(zip(arms.joints, state, strict=True)), np.zeros(model.nv)
        for joint in (joint for joint in description.joints if joint.type != "fixed"):
            driver, gain, offset = joint.driver  # Pinocchio 2 takes a mimic for a free joint.
            position = driven.get(driver, arms.parked_position(driver))
            change[model.joints[model.getJointId(joint.name)].idx_v] = gain * position + offset
        q = pin.integrate(model, pin.neutral(model), change)
        pin.framesForwardKinematics(model, data, q)
        theirs = np.array([(base * data.oMf[frame]).homogeneous for frame in frames])
        ours = robot.geometry.tree.poses(state, list(range(len(frames))))
        np.testing.assert_allclose(ours[:, :3], theirs[:, :3, 3], rtol=0, atol=1e-9)
        turns = Rotation.from_quat(ours[:, 3:]).as_matrix()
        np.testing.assert_allclose(turns, theirs[:, :3, :3], rtol=0, atol=1e-9)
        for tip in robot.geometry.tips:
            theirs = pin.computeFrameJacobian(model, data, q, frames[tip], pin.LOCAL_WORLD_ALIGNED)
            theirs = np.kron(np.eye(2), base.rotation) @ theirs[:, columns]
            ours = robot.geometry.tree.jacobians(state, [tip])
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9)


def test_no_free_state_collides_in_pybullet(robot):
    verdicts, pairs = [], robot.geometry.checked_pairs()
    with closing(SimulatedArms(robot.arms, OBSTACLES, pairs)) as bullet:
        for state in robot.geometry.uniform_states(STATES, seed=2):
            bullet.place(state)
            free, bodies = robot.geometry.collisions.is_free(state), bullet.collision()
            if free and bodies:  # PyBullet keeps contacts from the state before; ask a fresh one.
                with closing(SimulatedArms(robot.arms, OBSTACLES, pairs)) as fresh:
                    fresh.place(state)
                    assert fresh.collision() is None, state
            verdicts.append((free, bodies is None))
    ours, theirs = np.mean(verdicts, axis=0)
    print(f"free: {ours:.3f} of {STATES} by us, {theirs:.3f} by PyBullet")
    assert 0.01 < theirs < 0.9
    assert ours > 0.5 * theirs  # Nor are we safe by refusing everything.


def test_only_near_neighbours_are_left_out_as_always_touching(robot):
    description = robot.arms.description
    chains = [
        {j.name for j in description.chain_to(name) if j.driver.joint in robot.arms.joints}
        for name in robot.names
    ]
    for a, b in np.argwhere(~robot.geometry.checked):
        pair = frozenset((robot.names[a], robot.names[b]))
        assert len(chains[a] ^ chains[b]) <= 3 or pair in robot.arms.exempt_pairs


def test_a_free_motion_is_free_all_along(robot):
    collisions, states = robot.geometry.collisions, robot.geometry.uniform_states(3000, seed=3)
    answers = []
    for start, end in pairwise(islice(filter(collisions.is_free, states), 40)):
        end = start + (end - start) / 3
        answers.append(collisions.is_free_motion(start, end))
        if answers[-1]:
            assert min(map(collisions.least_gap, np.linspace(start, end, 50))) > 0
    assert 0 < sum(answers) < len(answers)


def test_states_checked_together_get_the_verdicts_that_they_get_alone(robot):
    collisions, states = robot.geometry.collisions, robot.geometry.uniform_states(1003, seed=2)
    assert collisions.are_free(states).tolist() == list(map(collisions.is_free, states))


def test_a_motion_between_free_states_through_an_overlap_is_refused(robot):
    collisions, states = robot.geometry.collisions, robot.geometry.uniform_states(3000, seed=4)
    tried = 0
    for start, end in pairwise(states[collisions.are_free(states)][:60]):
        line = np.linspace(start, end, 200)
        free = collisions.are_free(line)
        for blocked in np.flatnonzero(~free)[::7]:
            if collisions.least_gap(line[blocked]) < 0:
                after = blocked + free[blocked:].argmax()
                assert not collisions.is_free_motion(start, line[after])
                tried += 1
                break
    assert tried > 5
