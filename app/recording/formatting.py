"""A blackboard value in a few words."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...behaviours import Failure
from ...model import Command, Objective, ObjectState, RobotState, World
from ...planning import Band, Correspondences, Forecast, Plan, Request
from ...planning.monitors.object_filter import FilteredObject
from ...planning.recovery import RecoveryState

_WORDS: dict[type, Callable[[Any], str]] = {
    type(None): lambda _: "none",
    **dict.fromkeys((bool, int, str), str),
    **dict.fromkeys((float, np.float64), "{:.3f}".format),
    **dict.fromkeys((tuple, list, set, dict), lambda items: f"{len(items)} in all"),
    np.ndarray: lambda rows: f"{len(rows)} rows" if rows.ndim else str(rows),
    World: lambda world: f"{len(world.obstacles)} obstacles, version {world.version}",
    Objective: lambda objective: f"{len(objective.targets)} targets",
    RobotState: lambda robot: f"measured at {robot.time:.2f} s",
    ObjectState: lambda obj: f"{len(obj.points)} nodes at {obj.time:.2f} s",
    FilteredObject: lambda filtered: f"noise {1000 * filtered.noise:.1f} mm",
    Correspondences: lambda pairs: f"{np.count_nonzero(pairs.covered)} targets covered",
    Band: lambda band: f"{band.length:.3f} m",
    Forecast: lambda ahead: (
        f"{len(ahead.bands)} bands, "
        + (f"caught at {ahead.peak:.3f} m" if ahead.peak else "none caught")
    ),
    RecoveryState: lambda known: (
        f"{len(known.snags)} snags, apart {known.separation:.0%}, {known.placements} placements"
    ),
    Request: lambda request: request.goal.purpose,
    Plan: lambda plan: f"{plan.statistics.states} states",
    Command: lambda command: command.mode,
    Failure: lambda failure: failure.reason,
}


def in_words(value: object) -> str:
    """Return a few words on `value`, or its type's name if that type is not listed here."""
    words = _WORDS.get(type(value))
    return words(value) if words else type(value).__name__
