"""Stands in for control_msgs, as far as tautband uses it, with types that PyPI has."""
