"""Stands in for tf2_msgs, with one transform in each message."""
