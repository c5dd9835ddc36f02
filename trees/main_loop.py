"""The paper's MainLoop, and the two halves of it that the paper compares it with.

One tick is one control period. A root is RUNNING until the task is complete (SUCCESS) or cannot
be (FAILURE, with the reason on its board). It works on the board's present world, grasp and
objective.
"""

from py_trees.behaviour import Behaviour
from py_trees.behaviours import Running
from py_trees.composites import Selector, Sequence
from py_trees.decorators import Inverter, SuccessIsRunning

from ..behaviours import Team, WatchForObstacles, deadlock, finish, move, plan, sense
from ..behaviours.board import ATTEMPT
from ..behaviours.grasping.fingers import Holding
from ..behaviours.safety.nodes import HoldWhileStale, InTime, NoHazard
from ..behaviours.task_root import TaskRoot
from .recovery import replan


def main_loop(team: Team) -> TaskRoot:
    """Build the tree that controls, predicts deadlock, and plans a way out of it."""
    return _alone(team, *_interleaved(team))


def main_loop_within(team: Team) -> TaskRoot:
    """Build `main_loop` for a job, which does the `sensing` itself and may have picked up."""
    steps = _interleaved(team, plan.JustPickedUp(team.namespace))
    children = _until_complete(team, *steps, looks_again=team.model.task.goal.release)
    return TaskRoot("MainLoop", team.namespace, children, ATTEMPT)


def sensing(team: Team) -> list[Behaviour]:
    """Build the leaves that begin each tick, and that end it if there is a hazard."""
    at, guard = team.namespace, team.guard
    measure = [sense.SenseRobot(at, guard), sense.SenseObject(at, guard), sense.MeasureTask(at)]
    watch = [WatchForObstacles(team)] if team.model.task.scans else []
    return [*measure, NoHazard(at, guard), *watch]


def _interleaved(team: Team, *plan_if: Behaviour) -> list[Behaviour]:
    at, task = team.namespace, team.model.task
    placing = [plan.NeedsPlacing(at)] if task.planner.goal == "lay" else []
    clear = _no_deadlock(
        team, *plan_if, *placing, deadlock.OverstretchPredicted(at, task.prediction.interval)
    )
    way_out = replan(team, task.run.recovery)
    return [
        Selector("Clear or replan", memory=True, children=[clear, way_out]),
        _move(team, otherwise=move.LocalController(at, team.guard)),
    ]


def controller_alone(team: Team) -> TaskRoot:
    """Build the tree that controls until the task is complete, or it is stuck."""
    control = move.LocalController(team.namespace, team.guard)
    return _alone(team, _clear_or_abort(team, "the controller"), control)


def planner_alone(team: Team) -> TaskRoot:
    """Build the tree that plans once, follows the path, and lets the object settle."""
    planned = [plan.HasPlanned(team.namespace), replan(team, recovery=False)]
    return _alone(
        team,
        Selector("Planned or plan", memory=True, children=planned),
        _clear_or_abort(team, "the planner"),
        _move(team, otherwise=Running("Wait")),
    )


def _alone(team: Team, *steps: Behaviour) -> TaskRoot:
    return TaskRoot("MainLoop", team.namespace, [*sensing(team), *_until_complete(team, *steps)])


def _until_complete(team: Team, *steps: Behaviour, looks_again: bool = False) -> list[Behaviour]:
    at, guard, run = team.namespace, team.guard, team.model.task.run
    margin = Selector(
        "Margin", memory=True, children=[finish.CameByPlan(at), finish.Refine(at, guard, run)]
    )
    ending = [finish.GoalReached(at), margin, finish.TaskComplete(at, run.max_settle, looks_again)]
    job = [
        Sequence("Finish", memory=True, children=ending),
        Sequence("Work", memory=False, children=[InTime(at, run.time_limit), *steps]),
    ]
    # The task is measured by the new model before anything acts on it.
    rebuild = SuccessIsRunning("Until the next tick", sense.RebuildModel(team))
    return [
        Holding(at, guard),
        Selector("Current or rebuild", memory=False, children=[sense.ModelCurrent(at), rebuild]),
        sense.InitialiseBand(at),
        sense.PropagateBand(at),
        HoldWhileStale(
            at, guard, run.max_hold, Selector("Finish or work", memory=False, children=job)
        ),
    ]


def _no_deadlock(team: Team, *predictions: Behaviour) -> Behaviour:
    at, task = team.namespace, team.model.task
    kinds = [
        *(deadlock.Unconfirmed(at), deadlock.OffPath(at), *predictions),
        *(deadlock.NoProgress(at, task.prediction), deadlock.ObjectTaut(at, task.run)),
    ]
    return Inverter("not Deadlock", Selector("Deadlock", memory=False, children=kinds))


def _clear_or_abort(team: Team, who: str) -> Behaviour:
    children = [_no_deadlock(team), finish.Abort(team.namespace, who)]
    return Selector("Clear or abort", memory=False, children=children)


def _move(team: Team, otherwise: Behaviour) -> Behaviour:
    at, guard = team.namespace, team.guard
    transit = [move.InTransit(at), move.FollowPath(at, guard)]
    placing = [move.HasPath(at), move.Place(at, guard, team.model.task.run.placing_feedback)]
    children = [
        Sequence("Transit", memory=False, children=transit),
        Sequence("Placing", memory=False, children=placing),
        otherwise,
    ]
    return Selector("Move", memory=False, children=children)
