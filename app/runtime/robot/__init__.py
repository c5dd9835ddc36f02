"""On a robot: `run --driver ros2`, `doctor`, `calibrate`, and `sim-robot` to rehearse them on.

The modules are imported by name, since most need ROS 2.
"""
