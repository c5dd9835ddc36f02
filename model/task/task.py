"""A task: the scene, the object, the robot, the goal, and the tuning that follows from them."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from .arms import Arms
from .fields import Bounds, ConfigModel, Positive
from .goals import GoalSettings
from .grippers import Grippers
from .objects import DeformableObject
from .obstacles import Obstacle
from .physics import Physics
from .ros2 import Ros2Settings
from .sensing import Sensing
from .settings import ControllerSettings, PlannerSettings, PredictionSettings, RunSettings

FORMAT = 1


class Workspace(Bounds):
    """The box that holds the object and the grippers, and the navigation lattice's step [m]."""

    resolution: Annotated[Positive, Field(ge=1e-4)]


# An arm's sample costs some tens of times a free gripper's.
_SEARCH_EFFORT = {
    "grippers": {"restart_samples": 2000},
    "urdf": {"max_samples": 80_000, "searches": 1},
}


class Task(ConfigModel):
    """Format 1 of the task file, with every default filled in."""

    format: Literal[1]
    description: str = ""
    obstacles: tuple[Obstacle, ...] = ()
    workspace: Workspace
    object: DeformableObject
    robot: Grippers | Arms = Field(discriminator="type")
    goal: GoalSettings
    physics: Physics = Physics()
    sensing: Sensing | None = None
    ros2: Ros2Settings | None = None
    controller: ControllerSettings = Field(default_factory=dict, validate_default=True)  # pyright: ignore
    prediction: PredictionSettings = Field(default_factory=dict, validate_default=True)  # pyright: ignore
    planner: PlannerSettings = Field(default_factory=dict, validate_default=True)  # pyright: ignore
    run: RunSettings = Field(default_factory=dict, validate_default=True)  # pyright: ignore

    @field_validator("controller", "prediction", "planner", "run", mode="before")
    @classmethod
    def _derive_defaults(cls, given: Any, info: ValidationInfo) -> Any:
        parts = [info.data.get(name) for name in ("workspace", "object", "robot")]
        if None in parts or not isinstance(given, dict):
            return given  # A fault elsewhere is being reported.
        values = _derived_defaults(*parts)[str(info.field_name)] | given  # pyright: ignore
        if info.field_name == "planner":  # Tags on a cloth that hangs or crumples cannot be read.
            sensing, obj = info.data.get("sensing"), info.data["object"]
            values.setdefault("keep_flat", bool(sensing and sensing.tags and obj.type == "cloth"))
        if info.field_name == "run":
            values.setdefault("stop_pull", _stop_pull(values, info.data["object"]))
            if sensing := info.data.get("sensing"):  # A frame's latency can use up the usual age.
                values.setdefault("max_data_age", sensing.estimator.lost_after)
        return values

    @property
    def folder(self) -> str | None:
        """The folder that its paths are relative to; None if it can have no paths."""
        if self.robot.type == "urdf":
            return str(self.robot.folder)
        return str(self.sensing.camera.resolve(".")) if self.sensing else None

    @property
    def may_regrasp(self) -> bool:
        """Whether the robot may let go and take hold again."""
        return not self.robot.holding if self.robot.regrasp is None else self.robot.regrasp

    @property
    def may_pick_up(self) -> bool:
        return self.may_regrasp or not self.robot.holding

    @property
    def works_fingers(self) -> bool:
        """Whether a gripper is ever opened or closed."""
        return self.may_pick_up or self.goal.release

    @property
    def scans(self) -> bool:
        """Whether its sensor looks for obstacles."""
        return bool(self.sensing and self.sensing.scan)

    def as_known(self) -> "Task":
        """This task without the obstacles that are withheld from the tree."""
        withheld = self.sensing.scan.withhold if self.sensing and self.sensing.scan else ()
        if not withheld:
            return self
        known = (each for each in self.obstacles if withheld != "all" and each.name not in withheld)
        return self.replace(obstacles=tuple(known))

    def as_in_paper(self) -> "Task":
        """This task with the paper's own choice wherever tautband's default improves on it."""
        limit = self.object.max_stretch
        return self.replace(
            controller=self.controller.replace(stretch_threshold=limit, max_stretch=limit),
            prediction=self.prediction.replace(interval=1),
            run=self.run.replace(recovery=False),
            planner=self.planner.replace(
                goal="clusters",
                max_stretch=limit,
                band_points=500,
                bidirectional=False,
                searches=1,
                restart_samples=20_000,
                max_stride=1,
                close_share=0.0,
                smoothing_span=20,
                smoothing_iterations=500,
                smoothing_tolerance=0.0,
            ),
        )


def _stop_pull(run: dict[str, Any], obj: DeformableObject) -> float:
    """Return `stop_stretch`, but far enough above `taut_pull` for recovery to come first."""
    stop, taut = run["stop_stretch"], run["taut_pull"]
    if not all(type(each) in (int, float) and 0 < each < 1e5 for each in (stop, taut)):
        return obj.max_stretch  # A fault there is being reported.
    return round(max(stop, taut + 0.2 * (obj.max_stretch - 1)), 6)


def _derived_defaults(
    workspace: Workspace, obj: DeformableObject, robot: Grippers | Arms
) -> dict[str, dict[str, Any]]:
    def stretch(share: float) -> float:
        return round(1 + share * (obj.max_stretch - 1), 6)

    cloth = obj.type == "cloth"
    # The least room for the held nodes. Plans give them all that they need wherever they can.
    held = 0.85 * robot.grasp_radius if robot.type == "grippers" else 0.0
    crossing_time = float(np.linalg.norm(workspace.size)) / robot.max_speed
    return {
        "controller": {
            "rigidity": 14.0 if cloth else 10.0,
            "repulsion": 1000.0 if cloth else 200.0,
            "stretch_threshold": obj.max_stretch,
        },
        "prediction": {"annealing": 0.5 if cloth else 0.7},
        "planner": {
            "bounds": {"min": workspace.min, "max": workspace.max},
            "clearance": round(max(robot.radius + workspace.resolution / 4, held), 6),
            "step": workspace.resolution,
            "goal_radius": workspace.resolution,
            **_SEARCH_EFFORT[robot.type],
        },
        "run": {
            "time_limit": float(np.ceil(15 * crossing_time)),
            "taut_stretch": stretch(0.7),
            "taut_pull": stretch(0.7),
            "stop_stretch": stretch(0.9),
        },
    }
