from tautband.app import load_task, plan, run

task = load_task("hook")  # An example's name, or a path.
result = run(task, seed=1)
print(result.success, result.reason, result.history.error[-1])

path = plan(task, seed=1).smoothed  # Without physics: a row of both grippers' positions a step.
