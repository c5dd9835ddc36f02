"""ROS 2: a robot under ros2_control, its sensors, and the topics of a stand-in for them all.

The modules are imported by name, since `motion`, `decoding` and `controller` need no ROS.
"""
