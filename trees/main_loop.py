"""The paper's MainLoop, and the two halves of it that the paper compares it with.

One tick is one control period. A root is RUNNING until the task is complete (SUCCESS) or cannot
be (FAILURE, with the reason on its board).
"""

from py_trees.behaviour import Behaviour
from py_trees.behaviours import Running
from py_trees.composites import Selector, Sequence
from py_trees.decorators import Inverter, Retry

from ..behaviours import Team
from ..behaviours.deadlock import NoProgress, ObjectTaut, OffPath, OverstretchPredicted, Unconfirmed
from ..behaviours.episode import Episode
from ..behaviours.finish import GoalReached, Refine, TaskComplete
from ..behaviours.move import FollowPath, GiveUp, HasPath, HoldStill, LocalController
from ..behaviours.recover import (
    BackOff,
    EaseOff,
    HeldTooWide,
    LayAnotherWay,
    NarrowSpread,
    NearTargets,
    RememberSnag,
    Retreat,
    Snagged,
    WasMoved,
)
from ..behaviours.replan import (
    BlacklistBand,
    ChooseGoal,
    ChooseNextGoal,
    HasPlanned,
    PlanPath,
    PlansLeft,
    SmoothPath,
)
from ..behaviours.safety.nodes import HoldWhileStale, InTime, NoHazard
from ..behaviours.sense import InitialiseBand, MeasureTask, SenseObject, SenseRobot

_OTHER_GOALS = 4


def main_loop(team: Team) -> Episode:
    """Control, predict deadlock, and plan a way out of it."""
    at = team.namespace
    clear = _no_deadlock(team, OverstretchPredicted(at, team.model, team.predictor))
    return _until_complete(
        team,
        _in_turn("Clear or replan", clear, _replan(team, team.model.task.run.recovery)),
        _first("Move", _follow_path(team), _control(team)),
    )


def controller_alone(team: Team) -> Episode:
    """Control until complete or stuck."""
    at = team.namespace
    return _until_complete(
        team,
        _first("Clear or give up", _no_deadlock(team), GiveUp(at, "the controller")),
        _control(team),
    )


def planner_alone(team: Team) -> Episode:
    """Plan once, follow the path, and let the object settle."""
    at = team.namespace
    return _until_complete(
        team,
        _in_turn("Planned or plan", HasPlanned(at), _replan(team, recover=False)),
        _first("Clear or give up", _no_deadlock(team), GiveUp(at, "the planner")),
        _first("Move", _follow_path(team), Running("Wait")),
        refine=False,
    )


def _until_complete(team: Team, *work: Behaviour, refine: bool = True) -> Episode:
    at, guard, model, task = team.namespace, team.guard, team.model, team.model.task
    refining = [Refine(at, guard, team.trail, model, team.controller)] if refine else []
    finish = _steps(
        "Finish", GoalReached(at, task.goal.max_error), *refining, TaskComplete(at, model)
    )
    job = _first("Finish or work", finish, _each("Work", InTime(at, task.run.time_limit), *work))
    children = [
        SenseRobot(at, guard),
        SenseObject(at, guard),
        MeasureTask(at, model),
        NoHazard(at, guard),
        InitialiseBand(at, model),
        HoldWhileStale(at, guard, task.run.max_hold, job),
    ]
    return Episode("MainLoop", at, children)


def _no_deadlock(team: Team, *foresight: Behaviour) -> Behaviour:
    at, model = team.namespace, team.model
    upsets = (Unconfirmed(at), OffPath(at, team.guard.monitor.limits))
    hindsight = (NoProgress(at, model), ObjectTaut(at, model))
    return Inverter("not Deadlock", _first("Deadlock", *upsets, *foresight, *hindsight))


def _replan(team: Team, recover: bool) -> Behaviour:
    at = team.namespace
    first = [HoldStill(at, team.guard, team.trail), PlansLeft(at, team.model.task.run.max_plans)]
    if not recover:
        return _steps("Replan", *first, BlacklistBand(at), *_plan(team, ChooseGoal))
    return _steps("Replan", *first, _learn(team), _find_a_way(team))


def _learn(team: Team) -> Behaviour:
    """What the deadlock teaches. The paper knows only the last lesson."""
    at, model, trail = team.namespace, team.model, team.trail
    slacken = (NarrowSpread(at), EaseOff(at, team.guard, trail, model, team.controller))
    unsnag = (RememberSnag(at, model), BackOff(at, team.guard, trail, model))
    return _in_turn(
        "Learn",
        WasMoved(at),
        _steps("Slacken", HeldTooWide(at, model), *slacken),
        _steps("Unsnag", Snagged(at, model, trail), *unsnag),
        _steps("Lay again", NearTargets(at, model), LayAnotherWay(at)),
        BlacklistBand(at),
    )


def _find_a_way(team: Team) -> Behaviour:
    retreat = Retreat(team.namespace, team.guard, team.trail, team.model)
    return _in_turn(
        "Find a way",
        _steps("Best goal", *_plan(team, ChooseGoal)),
        Retry("Other goals", _steps("Next goal", *_plan(team, ChooseNextGoal)), _OTHER_GOALS),
        _steps("From farther back", retreat, *_plan(team, ChooseGoal)),
    )


def _plan(team: Team, choose: type[ChooseGoal]) -> list[Behaviour]:
    return [
        step(team.namespace, team.planner, team.worker) for step in (choose, PlanPath, SmoothPath)
    ]


def _follow_path(team: Team) -> Behaviour:
    at = team.namespace
    return _each("On a path", HasPath(at), FollowPath(at, team.guard, team.trail))


def _control(team: Team) -> Behaviour:
    return LocalController(team.namespace, team.guard, team.trail, team.controller)


def _steps(name: str, *children: Behaviour) -> Behaviour:
    """A sequence that goes on where it was in the last tick."""
    return Sequence(name, memory=True, children=children)


def _in_turn(name: str, *children: Behaviour) -> Behaviour:
    """A selector that, once it has come to a child, does not ask the earlier ones again."""
    return Selector(name, memory=True, children=children)


def _each(name: str, *children: Behaviour) -> Behaviour:
    return Sequence(name, memory=False, children=children)


def _first(name: str, *children: Behaviour) -> Behaviour:
    return Selector(name, memory=False, children=children)
