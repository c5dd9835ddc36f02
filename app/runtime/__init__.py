"""Running a tree: the tick loop, and its wiring to a simulator or a robot."""
