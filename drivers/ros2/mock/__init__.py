"""The far side of the ROS 2 interface, for `sim-robot`."""
