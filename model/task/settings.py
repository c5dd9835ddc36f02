"""The tuning tables of a task file. docs/tuning.md explains each key."""

from typing import Annotated, Any, Literal

from pydantic import Field, Strict, StrictBool

from .fields import Bounds, ConfigModel, Count, NonNegative, Positive

Share = Annotated[float, Strict(), Field(ge=0, lt=1)]
Iterations = Annotated[int, Strict(), Field(ge=0, le=10**6)]
Ratio = Annotated[float, Strict(), Field(ge=1, le=10)]
DERIVED: Any = None  # `Task` fills these in from the geometry.


class ControllerSettings(ConfigModel):
    rigidity: Positive = DERIVED
    max_stretch: Ratio = 1.0
    stretch_threshold: Ratio = DERIVED
    stretching_weight: NonNegative = 2000.0
    repulsion: Positive = DERIVED
    repulsion_margin: NonNegative = 0.005


class PredictionSettings(ConfigModel):
    horizon: Annotated[int, Strict(), Field(ge=1, le=1000)] = 10
    interval: Count = 10
    annealing: Share = DERIVED
    history: Count = 100
    min_error_gain: NonNegative = 1.0
    min_motion: NonNegative = 0.03


class PlannerSettings(ConfigModel):
    goal: Literal["lay", "clusters"] = "lay"
    keep_flat: StrictBool = False
    bounds: Bounds = DERIVED
    max_stretch: Ratio = 1.0
    clearance: Annotated[Positive, Field(ge=1e-4)] = DERIVED
    step: Annotated[Positive, Field(ge=1e-4)] = DERIVED
    max_stride: Count = 8
    goal_radius: Positive = DERIVED
    goal_bias: Annotated[float, Strict(), Field(gt=0, le=1)] = 0.1
    bidirectional: StrictBool = True
    close_share: Share = 0.5
    best_near_radius: NonNegative = 0.001
    band_weight: NonNegative = 1e-6
    band_points: Annotated[int, Strict(), Field(ge=2, le=10_000)] = 16
    searches: Count = 4
    restart_samples: Count = 20_000
    max_samples: Count = 60_000
    smoothing_iterations: Iterations = 1500
    smoothing_tolerance: Share = 0.001
    smoothing_span: Annotated[int, Strict(), Field(ge=2, le=10**6)] = 1000


class RunSettings(ConfigModel):
    time_limit: Positive = DERIVED
    recovery: StrictBool = True
    placing_feedback: StrictBool = True
    max_plans: Count = 10
    max_grasps: Count = 4
    taut_stretch: Ratio = DERIVED
    taut_pull: Positive = DERIVED
    stop_stretch: Ratio = DERIVED
    stop_pull: Positive = DERIVED
    max_slip: Positive = 0.04
    max_settle: Annotated[Positive, Field(ge=1)] = 10.0
    max_data_age: Positive = 0.2
    max_hold: NonNegative = 2.0
