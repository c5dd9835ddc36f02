"""Why the robot last planned, and what came of it, in two sentences."""

from ..recording import messages as m
from ..recording.reader import Recording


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
