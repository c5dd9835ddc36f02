import numpy as np

from tautband.app import load_task
from tautband.planning import Band, LocalController, OverstretchPredictor, Planner, TaskModel

model = TaskModel(load_task("single_pillar"))
configuration, points = model.kinematics.start, model.object.mesh.rest

# Drag a band's two ends past the pillar.
band = Band(model.scene, np.array([[0.1, -0.2, 0.3], [0.1, 0.2, 0.3]]))
caught = band.dragged(np.array([[-0.2, -0.2, 0.3], [-0.2, 0.2, 0.3]]))
assert caught.in_contact and caught.length > band.length

# One tick of control, and where more would lead.
controller = LocalController(model)
command = controller.step(configuration, points)
pairs, band = model.error.correspond(points), model.band(configuration, points)
forecast = OverstretchPredictor(model, controller).under_control(configuration, points, pairs, band)

# A way round: a configuration for each tick.
planner = Planner(model, seed=0)
request = planner.choose_goal(configuration, band, pairs, blacklist=[band])
trajectory = planner.smooth(planner.search(request)).trajectory
