"""`sim-robot`: a simulated robot behind the ROS 2 interface."""
