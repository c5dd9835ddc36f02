"""A whole job: pick the object up, run the main loop, let go, and look again.

Like `main_loop`, each public tree here senses and stops safely by itself.
"""

from py_trees.behaviour import Behaviour
from py_trees.composites import Selector, Sequence
from py_trees.decorators import SuccessIsRunning

from ..behaviours import Team, sense
from ..behaviours.finish import GoalReached
from ..behaviours.grasping import attempts, fingers, motions
from ..behaviours.safety.nodes import HoldWhileStale
from ..behaviours.task_root import TaskRoot
from .main_loop import main_loop, main_loop_within, sensing


def job(team: Team) -> TaskRoot:
    """Build the tree that does all that the task asks for, with as many grasps as it allows.

    For a task that never opens a gripper, that is `main_loop`.
    """
    at, task = team.namespace, team.model.task
    if not task.works_fingers:
        return main_loop(team)
    steps: list[Behaviour] = [main_loop_within(team)]
    if task.may_pick_up:
        rule_out = attempts.RuleOutGrasp(at, team.guard, task.may_regrasp)
        steps = [_take_hold(team), _any("Manipulate", *steps, rule_out)]
    if task.goal.release:
        steps += [_let_go(team), attempts.StillDone(at, task)]
    attempt = _all("Attempt", *steps)
    if not task.may_pick_up:
        return _safely("Job", team, attempt)
    in_place = [fingers.HandsFree(at), GoalReached(at), attempts.StillDone(at, task)]
    children = [
        _any("Leave or move", _all("In place already", _up_to_date(team), *in_place), attempt),
        SuccessIsRunning("In the next tick", attempts.TryAgain(at, task.run.max_grasps)),
    ]
    return _safely("Job", team, Selector("Until done", memory=False, children=children))


def pick_up(team: Team) -> TaskRoot:
    """Build the tree that takes hold of the object, once. It fails if the hands are not free."""
    at = team.namespace
    steps = fingers.HandsFree(at), _let_go(team), _pick_up(team)
    return _safely("PickUp", team, _all("Open and pick up", *steps))


def put_down(team: Team) -> TaskRoot:
    """Build the tree that lowers the held object onto what is below it, and keeps hold."""
    return _safely("PutDown", team, _put_down(team))


def let_go(team: Team) -> TaskRoot:
    """Build the tree that opens the grippers where they are, and moves them clear."""
    return _safely("LetGo", team, _let_go(team))


def _take_hold(team: Team) -> Behaviour:
    at = team.namespace
    keep = [attempts.FirstAttempt(at), fingers.Holding(at, team.guard)]
    if team.model.task.may_regrasp:
        keep.append(attempts.GraspSuits(at, team.worker))
    anew = _all("Grasp anew", _put_down(team), _let_go(team), _pick_up(team))
    return _any("Take hold", _all("Keep the grasp", *keep), anew)


def _pick_up(team: Team) -> Behaviour:
    at, guard, task = team.namespace, team.guard, team.model.task
    return _all(
        "PickUp",
        motions.ObjectAtRest(at, task.run.max_settle),
        _up_to_date(team),
        motions.ChooseGrasp(at, team.worker),
        motions.Approach(at, guard),
        fingers.Close(at, guard, task.robot.grasp_radius),
        motions.Lift(at, guard),
        fingers.Held(at, guard),
    )


def _put_down(team: Team) -> Behaviour:
    at = team.namespace
    steps = _up_to_date(team), motions.PlanPutDown(at, team.worker), motions.Lower(at, team.guard)
    return _any("Free or put down", fingers.HandsFree(at), _all("PutDown", *steps))


def _let_go(team: Team) -> Behaviour:
    at, guard = team.namespace, team.guard
    steps = _up_to_date(team), motions.PlanRetreat(at, team.worker), motions.Retreat(at, guard)
    return _all("LetGo", fingers.Open(at, guard), *steps)


def _up_to_date(team: Team) -> Behaviour:
    return _any("Current or rebuild", sense.ModelCurrent(team.namespace), sense.RebuildModel(team))


def _safely(name: str, team: Team, child: Behaviour) -> TaskRoot:
    paused = HoldWhileStale(team.namespace, team.guard, team.model.task.run.max_hold, child)
    return TaskRoot(name, team.namespace, [*sensing(team), paused])


def _all(name: str, *children: Behaviour) -> Behaviour:
    return Sequence(name, memory=True, children=children)


def _any(name: str, *children: Behaviour) -> Behaviour:
    return Selector(name, memory=True, children=children)
