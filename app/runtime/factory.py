"""From a task and its choices to the tree that carries it out."""

from ...behaviours import Team
from ...behaviours.task_root import TaskRoot
from ...model import Task
from ...planning import TaskModel
from ...planning.control.qp import ClarabelSolver, Solver
from ...trees import controller_alone, main_loop, planner_alone
from .options import SolverName, Strategy


def model_for(task: Task, strategy: Strategy) -> TaskModel:
    return TaskModel(task.as_in_paper() if strategy is Strategy.PAPER else task)


def solver_for(name: SolverName) -> Solver:
    if name is SolverName.GUROBI:
        from ...planning.control.gurobi import GurobiSolver

        return GurobiSolver()
    return ClarabelSolver()


def tree_for(team: Team, strategy: Strategy) -> TaskRoot:
    halves = {Strategy.CONTROLLER: controller_alone, Strategy.PLANNER: planner_alone}
    return halves.get(strategy, main_loop)(team)
