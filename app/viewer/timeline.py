"""The whole run at a glance: its plots, the ticks at which something happened, and why."""

from array import array
from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

from ..recording import messages as m
from ..recording.reader import Recording

MODES = ("control", "path", "hold")  # In a column of the plot, a later one hides an earlier.
_COLUMNS = 600


class Timeline:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._rows = array("f")  # error, band length and mode, for each tick in turn
        self._changes = array("q")  # ticks with another active node than the tick before
        self._active: int | None = None
        self._plans: dict[int, dict[str, Any]] = {}
        self._plan_messages = 0

    def __len__(self) -> int:
        return len(self._rows) // 3

    def catch_up(self) -> None:
        recording = self._recording
        for tick in range(len(self), len(recording)):
            facts = recording.require(m.Tick, tick)
            lengths = [np.nan if x is None else x for x in (facts.error, facts.band_length)]
            self._rows.extend([*lengths, MODES.index(facts.mode)])
            if facts.active != self._active:
                self._changes.append(tick)
            self._active = facts.active
        for tick in recording.ticks_with(m.Plan)[self._plan_messages :]:
            plan = recording.require(m.Plan, tick)
            self._plans[plan.number] = {"tick": tick, "label": f"{plan.number}: {plan.trigger}"}
            self._plan_messages += 1

    def change_before(self, tick: int) -> int:
        return self._changes[max(bisect_left(self._changes, tick) - 1, 0)]

    def change_after(self, tick: int) -> int:
        place = bisect_right(self._changes, tick)
        return self._changes[place] if place < len(self._changes) else len(self) - 1

    def as_json(self) -> dict[str, Any]:
        """Return the plots, in columns that are each the greatest of `stride` ticks."""
        stride = -(-len(self) // _COLUMNS)
        rows = np.frombuffer(self._rows, np.float32).reshape(-1, 3)
        columns = np.fmax.reduceat(rows, np.arange(0, len(rows), stride))
        error, band, modes = columns.T.astype(float).round(4).tolist()
        return {
            "ticks": len(self),
            "stride": stride,
            "error": error,
            "band": band,
            "modes": [MODES[int(mode)] for mode in modes],
            "plans": list(self._plans.values()),
        }


def plan_summary(recording: Recording, tick: int) -> dict[str, str]:
    """Return the last plan's `cause` and `answer` at `tick`; empty before there are any."""
    found_at = recording.last_tick_with(m.Deadlock, tick)
    cause = ""
    if found_at is not None:
        found, time = recording.require(m.Deadlock, found_at), recording.require(m.Tick, found_at)
        cause = f"At {time.time:.2f} s, {found.node} said yes: {found.message}."
    planned_at = recording.last_tick_with(m.Plan, tick)
    if planned_at is None or planned_at < (found_at or 0):
        return {"cause": cause, "answer": ""}
    plan = recording.require(m.Plan, planned_at)
    facts = plan.statistics
    result = "found a way round" if facts["solved"] else "found no way"
    effort = f"{facts['samples']:,} samples, {1000 * (facts['plan_s'] + facts['smooth_s']):.0f} ms"
    return {"cause": cause, "answer": f"Plan {plan.number} {result} ({effort})."}
