"""The subtree that answers a deadlock. Its composites have memory: each goes on where it was."""

from py_trees.behaviour import Behaviour
from py_trees.behaviours import Success
from py_trees.composites import Selector, Sequence
from py_trees.decorators import Retry

from ..behaviours import Team, plan, recover
from ..behaviours.move import HoldStill

_RETRIES = 4


def replan(team: Team, recovery: bool) -> Behaviour:
    """Build the subtree that stops and makes a plan; without `recovery`, just as the paper does."""
    at = team.namespace
    steps = [HoldStill(at, team.guard), plan.PlansLeft(at, team.model.task.run.max_plans)]
    if recovery:
        steps += [_diagnose(team), _find_a_way(team)]
    else:
        steps += [plan.BlacklistBand(at), plan.ChooseGoal(at, team.worker), *_search(team)]
    return Sequence("Replan", memory=True, children=steps)


def _diagnose(team: Team) -> Behaviour:
    at, guard, taut = team.namespace, team.guard, team.model.task.run.taut_stretch
    clusters = team.model.task.planner.goal == "clusters"  # Other goals name the band they want.
    slacken = [
        recover.TautByOwnWeight(at),
        recover.ReduceSeparation(at),
        recover.RelieveTension(at, guard),
    ]
    unsnag = [recover.Snagged(at), recover.RememberSnag(at), recover.BackOff(at, guard, taut)]
    children = [
        recover.WasMoved(at),
        Sequence("Slacken", memory=True, children=slacken),
        Sequence("Unsnag", memory=True, children=unsnag),
        Sequence(
            "Lay again", memory=True, children=[recover.NearTargets(at), recover.NextPlacement(at)]
        ),
        plan.BlacklistBand(at) if clusters else Success("Nothing to learn"),
    ]
    return Selector("Recover", memory=True, children=children)


def _find_a_way(team: Team) -> Behaviour:
    at, worker = team.namespace, team.worker

    def attempt(name: str, *first: Behaviour) -> Behaviour:
        return Sequence(name, memory=True, children=[*first, *_search(team)])

    relax = [plan.ReduceKeepOut(at), plan.AllowFreeCarry(at), plan.ChooseNextGoal(at, worker)]
    retry = attempt("Next request", Selector("Ask for less", memory=True, children=relax))
    retreat = recover.Retreat(at, team.guard, team.model.task.run.taut_stretch)
    children = [
        attempt("Best goal", plan.ChooseGoal(at, worker)),
        Retry("Other requests", retry, _RETRIES),
        attempt("From farther back", retreat, plan.ChooseGoal(at, worker)),
    ]
    return Selector("Find a way", memory=True, children=children)


def _search(team: Team) -> list[Behaviour]:
    at, worker = team.namespace, team.worker
    shorten = [plan.ShortEnough(at), plan.SearchAgain(at, worker)]
    return [
        plan.PlanPath(at, worker),
        plan.SmoothPath(at, worker),
        Selector("Short or again", memory=True, children=shorten),
        plan.AdoptPlan(at),
    ]
