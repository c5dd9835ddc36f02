"""Stands in for diagnostic_msgs, which comes with py_trees_ros_interfaces."""
