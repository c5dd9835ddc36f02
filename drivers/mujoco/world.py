"""The simulated world, with MuJoCo's physics."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.spatial.transform import RigidTransform

from ...model import BadInput, Task
from ...model.arrays import Array, Indices
from ...model.camera import Grey
from ...model.errors import SimulationFault
from ...model.task.sensing import Sensing
from ..bullet import SimulatedArms
from ..simulated.appearance import cloth_texture
from ..simulated.camera import RenderedCamera
from ..simulated.hands import Hand
from ..simulated.world import World
from .camera import OpenGlRenderer, set_texture
from .fingers import FrictionHand, add_fingers, prepare_for_pinching
from .flex import add_object, skin
from .library import mujoco
from .rigid_bodies import HEAVY, add_arms, add_hand, add_obstacle

# The longest steps [s] while the object is calm, and while it is not.
STEPS = {"cloth": (0.01, 0.005), "rope": (0.002, 0.002)}
# It is calm while nothing could pass through it: in radii of its elements, no node moves further
# than this in a step, and no contact is deeper.
CALM_TRAVEL, CALM_DEPTH = 1.5, 0.3
SOLVER = {"cloth": mujoco.mjtSolver.mjSOL_CG, "rope": mujoco.mjtSolver.mjSOL_NEWTON}
DRAG = 2.5  # 1/s, standing in for the air
TOLERANCE = 1e-4  # With a looser one, a cloth at rest chatters.
HANDS = ("gripper 0", "gripper 1", "third hand")
THIRD_HAND, THIRD_HAND_RADIUS = 2, 0.001  # m
PIN = {"solref": (0.005, 1), "solimp": (0.999, 0.999, 0.001, 0.5, 2)}
DRAWN_CLOTH_RADIUS = 0.0002  # m
MEMORY_PER_NODE = 2**18  # Bytes, of which only those used are ever touched.


class MujocoWorld(World):
    """The `Simulator` in MuJoCo. Use it as a context manager, or call `close`."""

    def __init__(self, task: Task, seed: int = 0) -> None:
        self._task, self._closed = task, False
        self._renderers: list[OpenGlRenderer] = []
        super().__init__(task, seed, SimulatedArms)

    def close(self) -> None:
        self._closed = True
        while self._renderers:
            self._renderers.pop().close()
        super().close()

    def camera(self, sensing: Sensing, pose: RigidTransform, seed: int) -> RenderedCamera:
        obj = self._task.object
        radius = obj.radius if obj.type == "rope" else DRAWN_CLOTH_RADIUS
        renderer = OpenGlRenderer(self._model, self._data, sensing.camera.resolution, radius)
        self._renderers.append(renderer)
        return RenderedCamera(renderer, sensing, pose, seed)

    def paint(self, pictures: Mapping[int, Grey], width: float) -> None:
        assert self._task.object.type == "cloth"
        set_texture(self._model, cloth_texture(self._task.object, pictures, width))
        for renderer in self._renderers:
            renderer.reload_texture()

    def grab(self, nodes: Indices) -> Callable[[Array | None], None]:
        hand, place = self._data.joint(HANDS[THIRD_HAND]), self._points[nodes].mean(axis=0)
        hand.qpos, hand.qvel = (*place, 1, 0, 0, 0), 0
        self._data.eq_active[self._model.eq_obj2id == self._model.body(HANDS[THIRD_HAND]).id] = 0
        pins = [self._pin(at, THIRD_HAND, self._points[at] - place) for at in nodes.tolist()]

        def move(velocity: Array | None) -> None:
            while velocity is None and pins:
                self._unpin(pins.pop())
            hand.qvel = 0 if velocity is None else (*velocity, 0, 0, 0)

        return move

    def pull(self) -> Array:
        forces = [self._data.qfrc_constraint[dof : dof + 3] for dof in self._gripper_dofs]
        return np.linalg.norm(forces, axis=1)

    def _build(self, task: Task) -> None:
        spec, robot, obj = mujoco.MjSpec(), task.robot, task.object
        spec.option.integrator = mujoco.mjtIntegrator.mjINT_DISCRETE
        spec.option.solver = SOLVER[obj.type]
        spec.option.disableflags |= mujoco.mjtDisableBit.mjDSBL_ISLAND
        nodes, self._rest = add_object(spec, obj), obj.mesh().rest
        spec.memory = MEMORY_PER_NODE * max(len(nodes), 256)
        for obstacle in task.obstacles:
            add_obstacle(spec, obstacle, skin(obj))
        for side, hand in enumerate(HANDS):
            add_hand(spec, hand, THIRD_HAND_RADIUS if side == THIRD_HAND else robot.radius)
            for node in nodes:  # A compiled model can gain no constraint, so all are there.
                spec.add_equality(
                    type=mujoco.mjtEq.mjEQ_CONNECT,
                    objtype=mujoco.mjtObj.mjOBJ_BODY,
                    name=f"{hand} holds {node}",
                    name1=node,
                    name2=hand,
                    active=False,
                    **PIN,
                )
        if task.physics.fingers:
            prepare_for_pinching(spec, obj)
            for hand in HANDS[:2]:
                add_fingers(spec, hand, task)
        self._joints = []
        if robot.type == "urdf":
            self._joints = add_arms(spec, robot, skin(obj), drawn=task.sensing is not None)
        try:
            self._model: Any = spec.compile()
        except ValueError as error:
            raise BadInput(f"MuJoCo cannot build this scene: {error}") from None
        # MuJoCo's tolerance is relative to the inertia of everything, the heavy robot included.
        inertias = self._model.dof_M0
        self._model.opt.tolerance = TOLERANCE * inertias[: self._rest.size].sum() / inertias.sum()
        self._data: Any = mujoco.MjData(self._model)
        self._data.qpos[: self._rest.size] = (self._points - self._rest).ravel()
        self._gripper_dofs = [self._model.joint(hand).dofadr[0] for hand in HANDS[:2]]
        self._driven = inertias > HEAVY / 2
        self._driven[self._model.joint(HANDS[THIRD_HAND]).dofadr[0] + np.arange(6)] = False
        self._place_robot(self._poses, self._configuration)

    def _make_hand(self, side: int) -> Hand:
        if fingers := self._task.physics.fingers:
            return FrictionHand(self._model, self._data, HANDS[side], fingers.force)
        return super()._make_hand(side)

    def _pin(self, node: int, side: int, offset: Array) -> int:
        pin = self._model.equality(f"{HANDS[side]} holds node {node}")
        pin.data[:6] = (0, 0, 0, *offset)
        self._data.eq_active[pin.id] = True
        return pin.id

    def _unpin(self, pin: int) -> None:
        self._data.eq_active[pin] = False

    def _set_gravity(self, acceleration: Array) -> None:
        self._model.opt.gravity = acceleration

    def _halt(self) -> None:
        self._data.qvel = 0

    def _simulate(self, goal: Array) -> Array:
        if self._closed:
            raise SimulationFault("the simulator was closed")
        model, data, first = self._model, self._data, self._rest.size
        start, velocity = data.qpos.copy(), np.empty(model.nv)
        self._place_robot(goal, self._commanded)
        mujoco.mj_differentiatePos(model, velocity, self._period, start, data.qpos)
        data.qpos, data.qvel[self._driven] = start, velocity[self._driven]
        steps = math.ceil(self._period / self._longest_step())
        model.opt.timestep = self._period / steps
        try:
            for _ in range(steps):
                data.qvel[:first] *= math.exp(-DRAG * model.opt.timestep)
                mujoco.mj_step(model, data)
        except mujoco.FatalError as error:
            raise SimulationFault(f"the simulator failed: {error}") from None
        # After some of these MuJoCo starts again, and after the others it drops contacts.
        for kind in np.flatnonzero(data.warning.number):
            cause = mujoco.mju_warningText(kind, data.warning.lastinfo[kind])
            raise SimulationFault(f"the simulation blew up at {self.now():.2f} s: {cause}")
        self._place_robot(goal, self._commanded)
        for hand in self._hands:
            if isinstance(hand, FrictionHand):
                hand.update()
        return self._rest + data.qpos[:first].reshape(-1, 3)

    def _longest_step(self) -> float:
        calm, brisk = STEPS[self._task.object.type]
        data, radius = self._data, self._model.flex_radius[0]
        speed = np.linalg.norm(data.qvel[: self._rest.size].reshape(-1, 3), axis=1).max()
        travel, depth = speed * calm / radius, -data.contact.dist.min(initial=0) / radius
        return calm if travel < CALM_TRAVEL and depth < CALM_DEPTH else brisk

    def _place_robot(self, poses: Array, configuration: Array) -> None:
        for hand, pose in zip(HANDS, poses, strict=False):
            self._data.joint(hand).qpos = pose[[0, 1, 2, 6, 3, 4, 5]]
        if (robot := self._task.robot).type == "urdf":
            driven = dict(zip(robot.joints, configuration.tolist(), strict=True))
            for joint in self._joints:
                driver, gain, offset = joint.driver
                position = driven[driver] if driver in driven else robot.parked_position(driver)
                self._data.joint(f"joint {joint.name}").qpos = gain * position + offset
