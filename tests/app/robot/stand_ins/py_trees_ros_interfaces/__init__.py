"""Stands in for py_trees_ros_interfaces. A snapshot travels as JSON in a string."""
