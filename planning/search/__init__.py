"""The paper's PlanPath: RRT-EB, smoothing, and the constraints on a path."""
