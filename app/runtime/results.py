"""What a run or a plan reports."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from ...behaviours.board import PlanRecord
from ...model.arrays import Array
from ...model.errors import ExitStatus


class History(NamedTuple):
    """The run tick by tick: the time [s], the task error [m], and the stretch."""

    time: Array
    error: Array
    stretch: Array


@dataclass(frozen=True, eq=False)
class RunResult:
    """How a run ended.

    Attributes:
        status: What `tautband run` exits with.
        tick_ms: Our own computing in a tick, without physics: its `median` and `p99`, and the
            mean shares of `correspondences`, `prediction` and `controller`.
    """

    status: ExitStatus
    reason: str
    seed: int
    history: History
    tick_ms: dict[str, float]
    plans: tuple[PlanRecord, ...]

    @property
    def success(self) -> bool:
        return self.status is ExitStatus.DONE

    def as_json(self) -> dict[str, Any]:
        time, error, stretch = self.history
        ticked = len(time) > 0
        return {
            "success": self.success,
            "reason": self.reason,
            "seed": self.seed,
            "ticks": len(time),
            "sim_s": float(time[-1] - time[0]) if ticked else 0.0,
            "error": float(error[-1]) if ticked else None,
            "peak_stretch": float(stretch.max()) if ticked else None,
            "tick_ms": self.tick_ms,
            "plans": [plan_as_json(plan) for plan in self.plans],
        }


def plan_as_json(plan: PlanRecord) -> dict[str, Any]:
    return {"trigger": plan.trigger, "time": plan.time, **asdict(plan.statistics)}
