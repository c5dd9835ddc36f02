"""From a task and its choices to the tree that carries it out."""

from collections.abc import Callable

from py_trees.behaviour import Behaviour

from ...behaviours import Team
from ...model import BadInput, Task
from ...planning import TaskModel
from ...planning.control.qp import ClarabelSolver, Solver
from ...trees import controller_alone, job, planner_alone
from .options import SolverName, Strategy

MakeRoot = Callable[[Team], Behaviour]


def model_for(task: Task, strategy: Strategy) -> TaskModel:
    return TaskModel(task.as_in_paper() if strategy is Strategy.PAPER else task)


def solver_for(name: SolverName) -> Solver:
    if name is SolverName.GUROBI:
        from ...planning.control.gurobi import GurobiSolver

        return GurobiSolver()
    return ClarabelSolver()


def tree_for(team: Team, strategy: Strategy, make_root: MakeRoot | None = None) -> Behaviour:
    halves = {Strategy.CONTROLLER: controller_alone, Strategy.PLANNER: planner_alone}
    if make_root and strategy in halves:
        raise BadInput(f"the strategy {strategy} is a tree itself. Give it or your own, not both.")
    if strategy in halves and team.model.task.works_fingers:
        raise BadInput(
            f"the strategy {strategy} never opens a gripper. Use another, or take "
            "robot.holding, robot.regrasp and goal.release out of the task."
        )
    root = (make_root or halves.get(strategy, job))(team)
    if not isinstance(root, Behaviour):
        raise BadInput(f"the tree's function must return a py_trees Behaviour, not {root!r}.")
    return root
