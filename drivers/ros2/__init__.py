"""ROS 2: a robot under ros2_control, its sensors, and mock hardware in their place.

The modules are imported by name, since some, such as `decoding`, need no ROS.
"""
