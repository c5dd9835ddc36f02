from tautband.app.task_source import load_task
from tautband.drivers.bullet import SimulatedWorld
from tautband.model import Command

with SimulatedWorld(load_task("rope_maze"), seed=0) as world:
    configuration = world.state().configuration
    configuration[2] += 0.002  # Raise the first gripper by 2 mm.
    world.send(Command("control", configuration))
    world.advance()  # One robot period.
    time, points, grippers = world.truth()
