"""A parallel gripper whose two pads hold the object by friction alone."""

from typing import Any

import numpy as np

from ...model import Task
from ...model.protocols import GripperState
from ...model.task.objects import Cloth, Rope
from ..simulated.appearance import GRIPPER_COLOUR
from .flex import node_mass, skin
from .library import mujoco
from .rigid_bodies import TOUCHES_OBJECT

PAD = np.array([0.02, 0.006, 0.07])  # m wide, thick and long
SPEED = 0.1  # m/s of each finger
STALLED = 0.1  # of that speed
INERTIA = 0.1  # kg, of a finger with its drive
# A finger gives way along its length, so that it presses on what lies under it without crushing it.
GIVE, PRELOAD = 0.03, 0.3  # m, N
RETURN_SPEED = 0.3  # m/s at which the preload moves it
AT_STOP, TOUCHING = 0.0005, 0.001  # m
RIGID = {"solref": (0.002, 1), "solimp": (0.999, 0.999, 0.001, 0.5, 2)}
SLIDE = {"type": mujoco.mjtJoint.mjJNT_SLIDE, **{f"{key}_limit": RIGID[key] for key in RIGID}}
# MuJoCo's contacts are as soft as their bodies are light. A pinched node is as firm as this mass.
FIRMNESS = 1.2  # kg
FRICTION_IMPEDANCE = 10.0  # over the normal one; at 1 the object would creep out


def prepare_for_pinching(spec: Any, obj: Cloth | Rope) -> None:
    """Make the object firm enough to be squeezed, and use the solver that can bear it."""
    flex = spec.flexes[0]
    for obstacle in spec.geoms:  # They keep the softer contact, on which it lies still.
        obstacle.solref, obstacle.solimp, obstacle.friction = (
            flex.solref,
            flex.solimp,
            flex.friction,
        )
        obstacle.priority = flex.priority + 1
    flex.solimp[:2] = 1 - np.clip(node_mass(obj) / FIRMNESS, 1 - mujoco.mjMAXIMP, 0.01)
    spec.option.solver = mujoco.mjtSolver.mjSOL_NEWTON
    spec.option.cone, spec.option.impratio = mujoco.mjtCone.mjCONE_ELLIPTIC, FRICTION_IMPEDANCE


def add_fingers(spec: Any, hand: str, task: Task) -> None:
    """Add open fingers to a body. They reach along its −z as far as `robot.radius`."""
    fingers, robot, flex = task.physics.fingers, task.robot, spec.flexes[0]
    assert fingers
    stroke, size = fingers.opening / 2, PAD / 2
    for name, outwards in zip(_finger_names(hand), (1, -1), strict=True):
        finger = spec.body(hand).add_body(
            pos=(0, outwards * stroke, 0),
            mass=1e-3,
            inertia=[1e-6] * 3,
            explicitinertial=True,
            gravcomp=1,
        )
        finger.add_geom(
            name=name,
            type=mujoco.mjtGeom.mjGEOM_BOX,
            size=size,
            pos=(0, outwards * size[1], size[2] - robot.radius),
            friction=(fingers.friction, 0, 0),
            margin=skin(task.object),
            gap=TOUCHING,
            rgba=GRIPPER_COLOUR,
            priority=flex.priority + 1,  # So that its friction counts, not the object's.
            solref=flex.solref,
            solimp=flex.solimp,
            **TOUCHES_OBJECT,
        )
        finger.add_joint(
            name=name,
            axis=(0, -outwards, 0),
            range=(0, stroke),
            armature=INERTIA,
            damping=fingers.force / SPEED,  # So it moves at that speed, and stalls at that force.
            **SLIDE,
        )
        finger.add_joint(
            name=f"{name} gives",
            axis=(0, 0, 1),
            range=(0, GIVE),
            armature=INERTIA / 10,
            damping=PRELOAD / RETURN_SPEED,
            **SLIDE,
        )
    first, second = _finger_names(hand)
    spec.add_equality(
        type=mujoco.mjtEq.mjEQ_JOINT,
        objtype=mujoco.mjtObj.mjOBJ_JOINT,
        name1=first,
        name2=second,
        **RIGID,
    )


class FrictionHand:
    """The `Hand` that `add_fingers` has made. `force` [N] is that of each pad on the other."""

    def __init__(self, model: Any, data: Any, hand: str, force: float) -> None:
        self._model, self._data, self._force = model, data, force
        names, self._tip = _finger_names(hand), data.joint(hand).qpos[:3]
        self._pads = [model.geom(name).id for name in names]
        self._closing = [data.joint(name) for name in names]
        self._giving = [data.joint(f"{name} gives") for name in names]
        self._stroke = float(model.joint(names[0]).range[1])
        self._state: GripperState = "open"
        self._held = -1
        self._drive(-force, -PRELOAD)

    def close(self, miss: bool) -> None:
        self._state = "moving"
        self._drive(self._force, PRELOAD if miss else -PRELOAD)  # Drawn back, they close above it.

    def open(self) -> None:
        self._state, self._held = "moving", -1
        self._drive(-self._force, -PRELOAD)

    def state(self) -> GripperState:
        return self._state

    def held(self) -> int:
        return self._held

    def update(self) -> None:
        """Read the fingers and their contacts, after each period.

        They hold from when they stall on the object until a pad loses it. The held node is the
        same for as long as a pad touches it, so that a slip shows in the trace.
        """
        finger, touched = self._closing[0], [self._touched(pad) for pad in self._pads]
        stalled = self._state == "holding" or abs(finger.qvel[0]) < STALLED * SPEED
        if finger.qfrc_applied[0] < 0:
            self._state = "open" if finger.qpos[0] < AT_STOP else "moving"
        elif finger.qpos[0] > self._stroke - AT_STOP:
            self._state = "empty"
        else:
            self._state = "holding" if stalled and all(map(len, touched)) else "moving"
        if self._state != "holding":
            self._held = -1
        elif self._held not in (nodes := np.concatenate(touched)):
            gaps = np.linalg.norm(self._data.flexvert_xpos[nodes] - self._tip, axis=1)
            self._held = int(nodes[gaps.argmin()])

    def _drive(self, inwards: float, upwards: float) -> None:
        for closing, giving in zip(self._closing, self._giving, strict=True):
            closing.qfrc_applied, giving.qfrc_applied = inwards, upwards

    def _touched(self, pad: int) -> Any:
        """Give the nodes of the elements that a pad touches."""
        contacts = self._data.contact
        mine = contacts.geom[:, 0] == pad
        elements, nodes = contacts.elem[mine, 1], contacts.vert[mine, 1]
        corners = self._model.flex_elem.reshape(self._model.nflexelem, -1)
        return np.append(corners[elements[elements >= 0]], nodes[nodes >= 0])


def _finger_names(hand: str) -> list[str]:
    return [f"{hand}, finger {number}" for number in (0, 1)]
