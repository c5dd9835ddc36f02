"""A task: the scene, the object, the robot, the goal, and the tuning that follows from them."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationInfo, field_validator

from .arms import Arms
from .fields import Bounds, ConfigModel, Positive
from .goals import GoalSettings
from .grippers import Grippers
from .objects import DeformableObject
from .obstacles import Obstacle
from .ros2 import Ros2Settings
from .sensing import Sensing
from .settings import ControllerSettings, PlannerSettings, PredictionSettings, RunSettings

FORMAT = 1


class Workspace(Bounds):
    """Where the object and the grippers may be, and the navigation lattice's step [m]."""

    resolution: Annotated[Positive, Field(ge=1e-4)]


class Task(ConfigModel):
    """Format 1 of the task file, with every default filled in."""

    format: Literal[1]
    description: str = ""
    obstacles: tuple[Obstacle, ...] = ()
    workspace: Workspace
    object: DeformableObject
    robot: Grippers | Arms = Field(discriminator="type")
    goal: GoalSettings
    sensing: Sensing | None = None
    ros2: Ros2Settings | None = None
    controller: ControllerSettings = Field(default_factory=dict, validate_default=True)  # pyright: ignore
    prediction: PredictionSettings = Field(default_factory=dict, validate_default=True)  # pyright: ignore
    planner: PlannerSettings = Field(default_factory=dict, validate_default=True)  # pyright: ignore
    run: RunSettings = Field(default_factory=dict, validate_default=True)  # pyright: ignore

    @field_validator("run", mode="before")
    @classmethod
    def _wait_for_the_camera(cls, given: Any, info: ValidationInfo) -> Any:
        """A frame's latency and the wait for the next can alone use up the usual `max_data_age`."""
        if (sensing := info.data.get("sensing")) and isinstance(given, dict):
            return {"max_data_age": sensing.estimator.lost_after} | given
        return given

    @field_validator("controller", "prediction", "planner", "run", mode="before")
    @classmethod
    def _derive_defaults(cls, given: Any, info: ValidationInfo) -> Any:
        parts = [info.data.get(name) for name in ("workspace", "object", "robot")]
        if None in parts or not isinstance(given, dict):
            return given  # A fault elsewhere is being reported.
        values = _derived_defaults(*parts)[str(info.field_name)] | given  # pyright: ignore
        if info.field_name == "run":
            values = {"stop_pull": _stop_pull(values, info.data["object"])} | values
        return values

    @property
    def folder(self) -> str | None:
        """What its paths are relative to, for validating a dump again; None if it can have none."""
        if self.robot.type == "urdf":
            return str(self.robot.folder)
        return str(self.sensing.camera.resolve(".")) if self.sensing else None

    def as_in_paper(self) -> "Task":
        """This task with the paper's own choice wherever tautband's default improves on it."""

        def changed(settings: BaseModel, **values: Any) -> BaseModel:
            return settings.model_copy(update=values)

        limit = self.object.max_stretch
        return self.model_copy(
            update={
                "controller": changed(self.controller, stretch_threshold=limit, max_stretch=limit),
                "prediction": changed(self.prediction, interval=1),
                "run": changed(self.run, recovery=False),
                "planner": changed(
                    self.planner,
                    goal="clusters",
                    max_stretch=limit,
                    band_points=500,
                    bidirectional=False,
                    searches=1,
                    max_stride=1,
                    close_share=0.0,
                    smoothing_span=20,
                    smoothing_iterations=500,
                    smoothing_tolerance=0.0,
                ),
            }
        )


def _stop_pull(run: dict[str, Any], thing: DeformableObject) -> float:
    """`stop_stretch`, but always far enough above `taut_pull` for recovery to come first."""
    stop, taut = run["stop_stretch"], run["taut_pull"]
    if not all(type(each) in (int, float) and 0 < each < 1e5 for each in (stop, taut)):
        return thing.max_stretch  # A fault there is being reported.
    return round(max(stop, taut + 0.2 * (thing.max_stretch - 1)), 6)


def _derived_defaults(
    workspace: Workspace, thing: DeformableObject, robot: Grippers | Arms
) -> dict[str, dict[str, Any]]:
    def stretch(share: float) -> float:
        return round(1 + share * (thing.max_stretch - 1), 6)

    cloth = thing.type == "cloth"
    # The least room for the held nodes. Plans give them all that they need wherever they can.
    held = 0.85 * robot.grasp_radius if robot.type == "grippers" else 0.0
    crossing_time = float(np.linalg.norm(workspace.size)) / robot.max_speed
    return {
        "controller": {
            "rigidity": 14.0 if cloth else 10.0,
            "repulsion": 1000.0 if cloth else 200.0,
            "stretch_threshold": thing.max_stretch,
        },
        "prediction": {"annealing": 0.5 if cloth else 0.7},
        "planner": {
            "bounds": {"min": workspace.min, "max": workspace.max},
            "clearance": round(max(robot.radius + workspace.resolution / 4, held), 6),
            "step": workspace.resolution,
            "goal_radius": workspace.resolution,
            # An arm's sample costs some tens of times a free gripper's.
            **({"max_samples": 80_000, "searches": 1} if robot.type == "urdf" else {}),
        },
        "run": {
            "time_limit": float(np.ceil(15 * crossing_time)),
            "taut_stretch": stretch(0.7),
            "taut_pull": stretch(0.7),
            "stop_stretch": stretch(0.9),
        },
    }
