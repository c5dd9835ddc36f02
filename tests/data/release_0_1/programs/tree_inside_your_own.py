from py_trees.behaviours import Success
from py_trees.common import Status
from py_trees.composites import Sequence

from tautband.app import load_task
from tautband.behaviours import Team
from tautband.drivers.bullet import SimulatedWorld
from tautband.planning import TaskModel
from tautband.trees import main_loop

task = load_task("hook")
with SimulatedWorld(task, seed=0) as world, Team(TaskModel(task), world, world) as team:
    manipulate = main_loop(team)
    job = Sequence("Job", memory=True, children=[Success("Grasp"), manipulate, Success("Release")])
    job.setup_with_descendants()
    while job.status not in (Status.SUCCESS, Status.FAILURE):
        job.tick_once()
        team.worker.wait()  # Only in simulation, so that its clock waits for the planner.
        world.advance()
    assert job.status is Status.SUCCESS, manipulate.board.failure.reason
