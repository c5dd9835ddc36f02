"""The object's nodes, from the few points of it that are measured."""
