"""Finds what the arms touch in a trace, by Pinocchio's kinematics and FCL, on the URDF's triangles.

    python tests/arm_judge.py TASK.toml TRACE.npz...

It takes from tautband only the task as read, and knows no meshes as obstacles.
"""

import sys
from itertools import product
from tempfile import NamedTemporaryFile

import hppfcl as fcl
import numpy as np
import pinocchio as pin

from tautband.app import load_task


def touch(a, b):
    return fcl.collide(*a, *b, fcl.CollisionRequest(), fcl.CollisionResult()) > 0


def placed(obstacle):
    if obstacle.type == "sphere":
        return fcl.Sphere(obstacle.radius), fcl.Transform3f(np.array(obstacle.center))
    is_box = obstacle.type == "box"
    shape = fcl.Box(*obstacle.size) if is_box else fcl.Cylinder(obstacle.radius, obstacle.height)
    return shape, fcl.Transform3f(pin.rpy.rpyToMatrix(*obstacle.rpy), np.array(obstacle.center))


def surface(points, triangles):
    """A cloth's triangles, or a ribbon along a rope's middle."""
    if triangles is None:
        count, points = len(points), np.vstack([points, points + np.array([0, 0, 1e-3])])
        triangles = [(i, i + 1, count + i) for i in range(count - 1)]
    mesh = fcl.BVHModelOBBRSS()
    mesh.beginModel(len(triangles), 3 * len(triangles))
    mesh.addVertices(points.astype(float))
    mesh.addTriangles(np.array(triangles, dtype=np.int64))
    mesh.endModel()
    return mesh, fcl.Transform3f()


class ArmJudge:
    def __init__(self, task):
        self._arms, self._obstacles = task.robot, list(map(placed, task.obstacles))
        with NamedTemporaryFile("w", suffix=".urdf") as file:
            print(task.robot.description.xml, file=file, flush=True)
            self._model = model = pin.buildModelFromUrdf(file.name)
            self._shapes = pin.buildGeomFromUrdf(model, file.name, pin.COLLISION)
        left, right = ([model.getJointId(j) for j in each] for each in task.robot.tip_movers())

        def carried_by(joints):
            shapes = enumerate(self._shapes.geometryObjects)
            return [i for i, each in shapes if {*model.supports[each.parentJoint]} & {*joints}]

        self._moving = carried_by([model.getJointId(name) for name in task.robot.joints])
        self._sides = carried_by({*left} - {*right}), carried_by({*right} - {*left})
        self._hands = carried_by([left[-1], right[-1]])

    def _posed(self, joints):
        arms, model = self._arms, self._model
        driven, change = dict(zip(arms.joints, joints, strict=True)), np.zeros(model.nv)
        for joint in (joint for joint in arms.description.joints if joint.type != "fixed"):
            driver, gain, offset = joint.driver
            position = driven[driver] if driver in driven else arms.parked_position(driver)
            change[model.joints[model.getJointId(joint.name)].idx_v] = gain * position + offset
        data, base = self._shapes.createData(), pin.SE3(arms.base.matrix())
        q = pin.integrate(model, pin.neutral(model), change)
        pin.updateGeometryPlacements(model, model.createData(), self._shapes, data, q)
        poses = (base * each for each in data.oMg)
        return [
            (shape.geometry, fcl.Transform3f(pose.rotation, pose.translation))
            for shape, pose in zip(self._shapes.geometryObjects, poses, strict=True)
        ]

    def contacts(self, joints, points, triangles=None):
        """Name what the links touch in one frame: the scene, the other arm, or the object."""
        links, thing = self._posed(joints), surface(points, triangles)
        moving = [links[i] for i in self._moving]
        pairs = {
            "scene": product(moving, self._obstacles),
            "other arm": product(*([links[i] for i in side] for side in self._sides)),
            "object": ((links[i], thing) for i in self._moving if i not in self._hands),
        }
        return {name for name, each in pairs.items() if any(touch(a, b) for a, b in each)}

    def in_trace(self, file, stride=0.01):
        """The same for frames between which some joint moves by `stride` [rad or m]."""
        with np.load(file) as trace:
            joints, points, triangles = trace["joints"], trace["points"], trace.get("triangles")
        laps = np.abs(np.diff(joints, axis=0)).max(axis=1).cumsum() // stride
        frames = [0, *np.flatnonzero(np.diff(laps, prepend=0)) + 1]
        return set().union(*(self.contacts(joints[i], points[i], triangles) for i in frames))


if __name__ == "__main__":
    judge = ArmJudge(load_task(sys.argv[1]))
    for name in sys.argv[2:]:
        print(name, "touches:", ", ".join(sorted(judge.in_trace(name))) or "nothing")
